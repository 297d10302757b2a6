"""Reading a policy from its folder."""

from pathlib import Path

from bahncard_gym.support import training_streams
from bahncard_gym.support.network import Network

from .menu_policy import menu_policy_from
from .policies import Policy, policy_from


def load_policy(folder: Path) -> Policy:
    if (folder / "forecaster.json").exists() and not (folder / "policy.json").exists():
        raise ValueError(f"{folder} holds a forecaster, not a policy: give it as forecaster= or --forecaster")
    network, about = Network.load(folder, "policy")
    policy = policy_from(network, about)
    if policy is None:
        policy = menu_policy_from(network, about, folder)
    if policy is None:
        raise ValueError(f"the policy in {folder} takes inputs that this release does not know")
    policy.trained_on = training_streams.read(folder)
    return policy
