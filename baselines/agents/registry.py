"""Agents by name. A new built-in rule is its definition in rules/, and a row of AGENTS."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from bahncard_gym.observations import quantiles
from bahncard_gym.support import checks

from .adoption import as_agent, check_fit
from .adviser.agent import shipped_adviser
from .base import Agent
from .environments.setup import Setup, setup_of
from .families import split_setting
from .learned.loading import finished_policy, load_menu_policy, load_policy, run_named
from .learned.menu_policy import PastOrForecast
from .learned.policies import SHIPPED, SHIPPED_FOR_MENUS, SHIPPED_WITH_DIAL
from .rules import menu, published
from .rules.dual import Dual
from .rules.limit import OnlineLimit
from .rules.upgrading import Pace, Quantile, Upgrade
from .safety.shield import Cap, Guard, Shield
from .turns import Columns


class Order(NamedTuple):
    """What an agent is made from. `parameter` is the text after the colon, if there is one."""

    name: str
    parameter: str | None
    setup: Setup
    seed: int | None


Maker = Callable[[Order], Agent]


class Makers(NamedTuple):
    one_card: Maker
    menu: Maker | None = None  # None if it knows only one card.
    parameter: str = ""  # Its name in the help, if it takes one.


def _rule(definition: published.Definition) -> Maker:
    def make(order: Order) -> Agent:
        lam = _lambda(order) if AGENTS[order.name].parameter == "LAMBDA" else 1.0
        return published.Rule(order.name, definition, order.setup.view, lam, order.seed)

    return make


def _lambda(order: Order) -> float:
    text = order.parameter or ""
    try:
        value = float(text)
    except ValueError:
        raise ValueError(
            f"{order.name} needs a number λ in (0, 1], as in {order.name}:0.5; got {text!r}"
        ) from None
    return checks.number(f"λ of {order.name}", value, 0, 1, "(]")


def _best_saving(amount: menu.Amount, *, reads_own_cards: bool = False) -> Maker:
    return lambda order: menu.BestSaving(order.name, amount, reads_own_cards=reads_own_cards)


def _never(order: Order) -> Agent:
    return menu.Always(0)


def _always(order: Order) -> Agent:
    sampler = order.setup.sampler
    if order.parameter is None and not sampler.is_menu:
        return published.Rule(order.name, published.always)
    number = "1" if order.parameter is None and len(sampler.cards) == 1 else order.parameter or ""
    if not number.isdecimal():
        raise ValueError("always knows only one card; on a menu, give the card's number, as in always:1")
    return menu.Always(checks.whole("the k of always:k", int(number), 1, len(sampler.cards)))


def _follow(order: Order) -> Agent:
    return menu.Follow()


def _upgrade(order: Order) -> Agent:
    return Upgrade()


def _quantile(order: Order) -> Agent:
    _, level = split_setting(f"{order.name}:{order.parameter}")
    if level is None or level not in quantiles.LEVELS:
        levels = ", ".join(map(str, quantiles.LEVELS))
        raise ValueError(f"quantile needs one of {levels}, as in quantile:0.3; got {order.parameter or ''!r}")
    return Quantile(level)


def _pace(order: Order) -> Agent:
    return Pace()


def _dual(order: Order) -> Agent:
    return Dual()


def _learned(order: Order) -> Agent:
    if order.parameter is None and not order.setup.sampler.is_menu:
        return Guard(load_policy(SHIPPED), order.setup)
    policy = PastOrForecast(load_menu_policy(SHIPPED_FOR_MENUS), load_menu_policy(SHIPPED_WITH_DIAL))
    if order.parameter is not None:
        policy.lam = _lambda(order)
    return Guard(policy, order.setup, reference="persistence" if policy.lam == 1 else "pfsum")


def _adviser(order: Order) -> Agent:
    return shipped_adviser()


def _limit(order: Order) -> Agent:
    return OnlineLimit(order.setup.sampler, order.setup.view)


AGENTS = {
    "never": Makers(_rule(published.never), _never),
    "always": Makers(_always, _always, parameter="K"),
    "sum": Makers(_rule(published.sum_), _best_saving(menu.full_price_spend, reads_own_cards=True)),
    "osum": Makers(_rule(published.osum)),
    "sum_w": Makers(_rule(published.sum_w)),
    "fsum": Makers(_rule(published.fsum), _best_saving(menu.forecast)),
    "pfsum": Makers(_rule(published.pfsum), _best_saving(menu.spend_and_forecast)),
    "drygala": Makers(_rule(published.drygala), parameter="LAMBDA"),
    "rand": Makers(_rule(published.rand)),
    "srl": Makers(_rule(published.srl), parameter="LAMBDA"),
    "pdla": Makers(_rule(published.pdla), parameter="LAMBDA"),
    "follow": Makers(_follow, _follow),
    "dual": Makers(_rule(published.sum_), _dual),
    "upgrade": Makers(_upgrade, _upgrade),
    "quantile": Makers(_quantile, _quantile, parameter="Q"),
    "pace": Makers(_pace, _pace),
    "learned": Makers(_learned, _learned, parameter="LAMBDA"),
    "adviser": Makers(_adviser, _adviser),
    "limit": Makers(_limit),
}
SHIELDS: dict[str, Callable[[Any, Any], Shield]] = {"guard": Guard, "cap": Cap}


def make_agent(name: Any, env: Any, *, seed: int | None = None) -> Agent:
    """Return an agent for `env` by its name, `name:parameter`, the folder of a training run, or a plain rule.

    `seed` fixes the draws of `rand` and of a random rule.
    """
    setup = setup_of(env)
    if setup.sampler.problem.scaled and not setup.is_evaluated:
        raise ValueError(
            "built-in agents read observation='raw', so make them for that environment; under a guard or in "
            "evaluate, a Stable-Baselines3 model that was trained on scaled observations still gets those"
        )
    agent = build_agent(name, setup, seed)
    check_fit(agent, setup, os.fspath(name) if isinstance(name, str | os.PathLike) else agent.name)
    agent.columns = Columns.of(setup.sampler.problem)
    cause = setup.why_misleading(every_request=agent.remembers)
    if cause and not setup.is_evaluated and not isinstance(agent, Shield):  # A shield says so itself.
        agent.misled(cause)
    return agent


def build_agent(name: Any, setup: Setup, seed: int | None) -> Agent:
    """As `make_agent`, for a caller that will switch the advice on if the agent uses it."""
    if isinstance(name, os.PathLike):
        return finished_policy(Path(name))
    if callable(name) and not hasattr(name, "predict"):
        return as_agent(name, setup, seed)  # type: ignore[no-any-return]
    if not isinstance(name, str):
        raise ValueError(f"an agent's name must be text, a folder or a plain rule, got {name!r}")
    head, colon, parameter = name.partition(":")
    if head in SHIELDS and parameter:
        return SHIELDS[head](build_agent(parameter, setup, seed), setup)
    if is_named(name):
        return _from_table(Order(head, parameter if colon else None, setup, seed))
    if run := run_named(name):
        _, policy = run
        return policy
    if name.endswith(".zip"):
        raise ValueError(
            f"loading {name} would unpickle it, which can run any code; if you trust it, add --trust, "
            "or in Python load it yourself and pass the model"
        )
    known = [f"{each}:{row.parameter}" if row.parameter else each for each, row in AGENTS.items()]
    known += [f"{each}:NAME" for each in SHIELDS]
    raise ValueError(f"unknown agent {name!r}; give a run folder or one of {', '.join(known)}")


def is_named(name: str) -> bool:
    head, _, _ = name.partition(":")
    return head in AGENTS


def _from_table(order: Order) -> Agent:
    row = AGENTS[order.name]
    make = row.menu if order.setup.sampler.is_menu else row.one_card
    if make is None:
        others = ", ".join(name for name, other in AGENTS.items() if other.menu)
        raise ValueError(f"{order.name} knows only one card, and cannot play a menu; choose from {others}")
    if order.parameter is not None and not row.parameter:
        raise ValueError(f"{order.name} takes no parameter, got '{order.name}:{order.parameter}'")
    return make(order)
