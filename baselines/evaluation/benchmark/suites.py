"""The suites. Each is plain data: a cell is the arguments of one environment."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from bahncard_gym.demand import families, paper
from bahncard_gym.envs.settings import DEFAULT_MENU
from bahncard_gym.forecasts import faults
from bahncard_gym.problem import derived_cards
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import FAMILIES
from bahncard_gym.problem.stream import Stream, from_daily
from bahncard_gym.support import checks

from .. import real_sets


@dataclass(frozen=True)
class Suite:
    name: str
    cells: Sequence[Mapping[str, Any]]
    agents: Sequence[str]
    runs: int = 100
    across: str = "noise"  # The argument along each panel's horizontal axis.
    groups: Sequence[str] = ()  # Arguments whose values each get a summary of their own.
    training: Sequence[Mapping[str, Stream] | None] = ()  # For each real cell, the streams not scored.


def _grid(cards: Sequence[Card], laws: Sequence[str], noises: Sequence[float]) -> list[dict[str, Any]]:
    return [
        {**asdict(card), "profile": profile, "prices": prices, "noise": noise}
        for card in cards
        for profile in paper.PROFILES
        for prices in laws
        for noise in noises
    ]


_PAPER_AGENTS = (
    *("sum", "sum_w", "fsum", "pfsum"),
    *(f"{rule}:{lam}" for rule in ("srl", "pdla") for lam in ("0.2", "0.5", "1")),
)
PAPER = Suite("paper", _grid(paper.CARDS, paper.PRICE_LAWS, [step / 10 for step in range(11)]), _PAPER_AGENTS)
QUICK = Suite(
    "quick", _grid(paper.CARDS[-1:], ("uniform", "pareto"), (0.0, 0.5, 1.0)), _PAPER_AGENTS, runs=20
)

# The shipped policy is trained on none of these validities, nor on regimes, drift or cycles.
SHIFT_CARDS = (Card(100, 0.3, 14), Card(100, 0.7, 45), Card(100, 0.5, 180))
SHIFT = Suite(
    "shift",
    [
        {**asdict(card), "profile": profile, "forecaster": forecaster}
        | ({"noise": 0.3} if forecaster in faults.WITH_NOISE else {})
        for card in SHIFT_CARDS
        for profile in families.FAMILIES
        for forecaster in (*faults.WITH_NOISE, "persistence", "hostile")
    ],
    ("sum", "fsum", "pfsum", "learned"),
    across="forecaster",
    groups=("profile", "forecaster"),
)


def driving_days(rng: Any, days: int, card: Card) -> Stream:
    """For Meyerson's parking permits: days of price 1, in spells of often and of seldom."""
    spells = (rng.random(days) < 1 / rng.uniform(15, 90)).cumsum()
    driven = rng.random(days) < rng.beta(0.7, 0.7, spells[-1] + 1)[spells]
    driven[0] = True
    return from_daily(driven * 1.0)


_MENUS: dict[str, tuple[Any, tuple[Any, ...]]] = {
    "default": (DEFAULT_MENU, ("occasional", "bursty", "regimes")),
    "German cards": (FAMILIES["bahncard"], ("seasonal", "bursty", "customers")),
    "parking permits": (((3.5, 0, 7), (11, 0, 30), (28, 0, 91)), (driving_days,)),
    "commitments": (((60, 0.7, 30), (320, 0.5, 91), (1500, 0.4, 365)), ("steady", "drift", "cycles")),
}
MENU = Suite(
    "menu",
    [
        {"menu": name, "cards": cards, "profile": profile, "noise": noise}
        for name, (cards, profiles) in _MENUS.items()
        for profile in profiles
        for noise in (0.0, 0.2, 0.5, 0.8, 1.0)
    ],
    ("sum", "fsum", "pfsum", "follow", "dual", "upgrade", "pace", "learned", "cap:learned"),
    runs=50,
    groups=("noise", "menu"),
)


def _on_open_sets(name: str, folder: Path | None, everyone: bool) -> Suite:
    cells = []
    training = []
    tasks = {}
    for dataset, trace in real_sets.open_sets(folder, everyone).items():
        tests = trace.part("test")
        typical = cache(partial(derived_cards.typical_spend, trace.buyers.values()))
        if name == "real-wide":
            tasks = {
                f"β = {card.beta:g}, T = {card.validity:g}": asdict(card)
                for card in derived_cards.single_cards(typical)
            }
        else:
            tasks = {
                menu: {"menu": menu, "cards": [astuple(card) for card in make(typical)]}
                for menu, make in derived_cards.MENUS.items()
            }
        cells += [
            {**terms, "dataset": dataset, "task": task, "trace": tests} for task, terms in tasks.items()
        ]
        training += [trace.part("train")] * len(tasks)
    for_menus = ("follow", "dual", "upgrade") if name == "menu-real" else ()
    agents = ("sum", "pfsum", *for_menus, "pace", "learned", "cap:learned")
    return Suite(name, cells, agents, across="task", training=training)


_MADE_UP = {each.name: each for each in (PAPER, QUICK, SHIFT, MENU)}
_ON_OPEN_SETS = ("real-wide", "menu-real")


def find_suite(
    suite: str | Sequence[Mapping[str, Any]], traces: Path | None, everyone: bool | None = None
) -> Suite:
    name = checks.choice("suite", suite, (*_MADE_UP, *_ON_OPEN_SETS)) if isinstance(suite, str) else "custom"
    if name in _ON_OPEN_SETS:
        return _on_open_sets(name, traces, everyone is not False)
    if everyone is not None:
        raise ValueError(
            f"--everyone and --no-everyone are only for the suites {' and '.join(_ON_OPEN_SETS)}"
        )
    if traces is not None:
        raise ValueError(f"--traces is only for the suites {' and '.join(_ON_OPEN_SETS)}")
    if isinstance(suite, str):
        return _MADE_UP[suite]
    if not suite:
        raise ValueError("the suite is empty: it needs the arguments of one environment at least")
    return Suite("custom", list(suite), ("sum", "fsum", "pfsum"))
