"""Reading a policy from its folder."""

from pathlib import Path
from typing import Any

from bahncard_gym.models import runs
from bahncard_gym.models.network import Network
from bahncard_gym.models.runs import SETTINGS, check_finished, read_settings
from bahncard_gym.problem.cards import Card, Menu
from bahncard_gym.problem.derived_cards import MENUS
from bahncard_gym.support import checks

from ..families import split_setting
from .menu_policy import MenuPolicy, menu_policy_from
from .policies import ObservationPolicy, Policy, policy_from


def finished_policy(folder: Path) -> Policy:
    """One to be scored. A checkpoint is good only to train on from."""
    check_finished(folder)
    return load_policy(folder)


def run_named(name: str) -> tuple[Path, Policy] | None:
    """The folder and its policy, if this is a run's name. As `FOLDER:λ`, it sets a menu policy's dial."""
    if name and Path(name).is_dir():
        return Path(name), finished_policy(Path(name))
    folder, lam = split_setting(name)
    if lam is None or not Path(folder).is_dir():
        return None
    policy = finished_policy(Path(folder))
    if not isinstance(policy, MenuPolicy) or policy.version.model != "dial":
        raise ValueError(f"the policy in {folder} has no dial, so it takes no λ")
    policy.lam = checks.number(f"λ of {folder}", lam, 0, 1, "(]")
    return Path(folder), policy


def load_policy(folder: Path) -> Policy:
    if (folder / "forecaster.json").exists() and not (folder / "policy.json").exists():
        raise ValueError(f"{folder} holds a forecaster, not a policy: give it as forecaster= or --forecaster")
    if (folder / "seeds.json").exists():
        raise ValueError(
            f"{folder} holds a run for each seed; give one of them, such as {folder / 'seed-0'}, or give all "
            "to bahncard evaluate"
        )
    network, about = Network.load(folder, "policy")
    policy = policy_from(network, about)
    if policy is None:
        policy = menu_policy_from(network, about, folder)
    if policy is None:
        raise ValueError(f"the policy in {folder} takes inputs that this release does not know")
    if isinstance(policy, ObservationPolicy) and policy.plays_menu:
        policy.cards = _trained_cards(folder, about, network.shape[1] - 1)
    policy.trained_on = runs.read_training_streams(folder)
    return policy


def load_menu_policy(folder: Path) -> MenuPolicy:
    policy = load_policy(folder)
    if not isinstance(policy, MenuPolicy):
        raise ValueError(f"{folder} holds no policy for any menu, as --algo hindsight makes on a menu")
    return policy


def _trained_cards(folder: Path, about: dict[str, Any], count: int) -> Menu:
    """Earlier releases wrote them into the run's settings alone."""
    terms = about.get("cards")
    if terms is None and (folder / SETTINGS).exists():
        environment = read_settings(folder).get("environment") or {}
        if environment.get("menu") in MENUS:
            return MENUS[environment["menu"]](lambda days: 1.0)
        terms = environment.get("cards")
    try:
        cards = tuple(Card(*map(float, each)) for each in terms or ())
    except (TypeError, ValueError) as error:
        raise ValueError(f"cannot read the cards of the policy in {folder}: {error}") from None
    if cards and len(cards) != count:
        raise ValueError(f"the policy in {folder} is for {count} cards, and its files name {len(cards)}")
    return cards
