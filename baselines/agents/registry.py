"""Agents by name."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bahncard_gym.support import checks

from .adoption import as_agent
from .base import Agent
from .environments.setup import Setup, setup_of
from .learned.loading import load_policy
from .learned.policies import SHIPPED, SHIPPED_FOR_MENUS
from .rules import menu
from .rules.limit import OnlineLimit
from .rules.published import RULES, Rule
from .safety.cap import Cap
from .safety.guard import Guard
from .safety.shield import Shield

SHIELDS: dict[str, Callable[[Any, Any], Shield]] = {"guard": Guard, "cap": Cap}
_NAMES = (*RULES, "follow", "learned", "limit")
_KNOWN = ", ".join(
    [f"{name}:LAMBDA" if name in RULES and RULES[name].has_lambda else name for name in _NAMES]
    + ["always:K", "guard:NAME", "cap:NAME"]
)


def make_agent(name: Any, env: Any, *, seed: int | None = None) -> Agent:
    """Return an agent for `env` by its name, `name:parameter`, the folder of a training run, or a plain rule.

    `seed` fixes the draws of `rand`.
    """
    setup = setup_of(env)
    if setup.sampler.problem.scaled:
        raise ValueError(
            "built-in agents read observation='raw', so make them for that environment; under a guard or in "
            "evaluate, a Stable-Baselines3 model that was trained on scaled observations still gets those"
        )
    agent = build_agent(name, setup, seed)
    check_fit(agent, name, setup)
    if not isinstance(agent, Shield) and (obstacle := setup.obstacle(needs_every_request=agent.remembers)):
        warnings.warn(f"{agent.name} will be misled: {obstacle}", stacklevel=2)
    return agent


def check_fit(agent: Agent, name: Any, setup: Setup) -> None:
    label = os.fspath(name) if isinstance(name, str | os.PathLike) else agent.name
    if agent.uses_advice and not setup.sampler.problem.advice and not setup.sampler.is_menu:
        raise ValueError(f"{label} needs an environment with advice=True (--advice)")
    agent.check_width(len(setup.sampler.problem.features))


def build_agent(name: Any, setup: Setup, seed: int | None) -> Agent:
    """As `make_agent`, for a caller that will switch the advice on if the agent uses it."""
    if isinstance(name, os.PathLike):
        return load_policy(Path(name))
    if callable(name) and not hasattr(name, "predict"):
        return as_agent(name, setup)  # type: ignore[no-any-return]
    if not isinstance(name, str):
        raise ValueError(f"an agent's name must be text, a folder or a plain rule, got {name!r}")
    head, _, parameter = name.partition(":")
    if head in SHIELDS and parameter:
        return SHIELDS[head](build_agent(parameter, setup, seed), setup)
    if is_named(name):
        return _named(name, setup, seed)
    if name and Path(name).is_dir():
        return load_policy(Path(name))
    if name.endswith(".zip"):
        raise ValueError(
            f"loading {name} would unpickle it, which can run any code; if you trust it, add --trust, "
            "or in Python load it yourself and pass the model"
        )
    raise ValueError(f"unknown agent {name!r}; give a run folder or one of {_KNOWN}")


def is_named(name: str) -> bool:
    # A run folder could be called "follow" before that was a name.
    return name.partition(":")[0] in _NAMES and not (name == "follow" and Path(name, "policy.json").exists())


def _named(name: str, setup: Setup, seed: int | None) -> Agent:
    head, colon, parameter = name.partition(":")
    sampler = setup.sampler
    if sampler.is_menu and head not in (*menu.NAMES, "learned"):
        raise ValueError(
            f"{head} knows only one card, and cannot play a menu; choose from {', '.join(menu.NAMES)}, "
            "learned"
        )
    if head == "always" and (colon or sampler.is_menu):
        if not (parameter.isdecimal() or (not colon and len(sampler.cards) == 1)):
            raise ValueError(f"{name} knows only one card; on a menu, give the card's number, as in always:1")
        return menu.Always(checks.whole("the k of always:k", int(parameter or 1), 1, len(sampler.cards)))
    if head in RULES and RULES[head].has_lambda:
        return Rule(head, setup.usage, _lambda(head, parameter))
    if colon:
        raise ValueError(f"{head} takes no parameter, got {name!r}")
    if name == "learned":
        return Guard(load_policy(SHIPPED_FOR_MENUS if sampler.is_menu else SHIPPED), setup)
    if name == "limit":
        return OnlineLimit(sampler, setup.usage)
    if name == "follow":
        return menu.Follow()
    if sampler.is_menu:
        return menu.Always(0) if name == "never" else menu.BestSaving(name)
    return Rule(name, setup.usage, seed=seed)


def _lambda(rule: str, parameter: str) -> float:
    try:
        value = float(parameter)
    except ValueError:
        raise ValueError(f"{rule} needs a number λ in (0, 1], as in {rule}:0.5; got {parameter!r}") from None
    return checks.number(f"λ of {rule}", value, 0, 1, "(]")
