"""Agents by name."""

import os
from pathlib import Path
from typing import Any

from bahncard_gym import checks
from baselines import rules
from baselines.agent import Agent
from baselines.guard import Guard
from baselines.limit import OnlineLimit
from baselines.policies import SHIPPED, load_policy
from baselines.worlds import world_of

_KNOWN = ", ".join(
    [f"{name}:LAMBDA" if name in rules.WITH_LAMBDA else name for name in rules.NAMES]
    + ["learned", "limit", "guard:NAME"]
)


def make_agent(name: str | os.PathLike[str], env: Any, *, seed: int | None = None) -> Agent:
    """Return an agent for `env` by its name, `name:parameter`, or the folder of a training run.

    `seed` fixes the draws of `rand`.
    """
    agent = build_agent(name, env, seed)
    if agent.uses_advice and not world_of(env).settings.advice:
        raise ValueError(f"{os.fspath(name)} needs an environment with advice=True (--advice)")
    return agent


def build_agent(name: str | os.PathLike[str], env: Any, seed: int | None) -> Agent:
    """As `make_agent`, for a caller that will switch the advice on if the agent uses it."""
    world = world_of(env)
    if isinstance(name, os.PathLike):
        return load_policy(Path(name))
    if not isinstance(name, str):
        raise ValueError(f"an agent's name must be text or a folder, got {name!r}")
    head, colon, parameter = name.partition(":")
    if head == "guard" and parameter:
        return Guard(build_agent(parameter, env, seed), env)
    if head in rules.WITH_LAMBDA:
        return rules.Rule(head, world.cards[0].card_cost, _lambda(head, parameter))
    if head in (*rules.NAMES, "learned", "limit") and colon:
        raise ValueError(f"{head} takes no parameter, got {name!r}")
    if name in rules.NAMES:
        return rules.Rule(name, world.cards[0].card_cost, seed=seed)
    if name == "learned":
        return Guard(load_policy(SHIPPED), env)
    if name == "limit":
        return OnlineLimit(world)
    if name and Path(name).is_dir():
        return load_policy(Path(name))
    raise ValueError(f"unknown agent {name!r}; give a run folder or one of {_KNOWN}")


def is_built_in(name: str) -> bool:
    return name.partition(":")[0] in (*rules.NAMES, "learned", "limit")


def _lambda(rule: str, parameter: str) -> float:
    try:
        value = float(parameter)
    except ValueError:
        raise ValueError(f"{rule} needs a number λ in (0, 1], as in {rule}:0.5; got {parameter!r}") from None
    return checks.number(f"λ of {rule}", value, 0, 1, "(]")
