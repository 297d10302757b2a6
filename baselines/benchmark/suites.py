"""The suites. Each is plain data: a cell is the arguments of one `Bahncard-v0`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bahncard_gym import checks, demand, forecasts, paper
from bahncard_gym.card import Card
from baselines.splits import split_by_name


@dataclass(frozen=True)
class Suite:
    name: str
    cells: Sequence[Mapping[str, Any]]
    agents: Sequence[str]
    runs: int = 100
    across: str = "noise"  # The argument along each panel's horizontal axis.
    groups: Sequence[str] = ()  # Arguments whose values each get a summary of their own.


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
        | ({"noise": 0.3} if forecaster in forecasts.WITH_NOISE else {})
        for card in SHIFT_CARDS
        for profile in demand.FAMILIES
        for forecaster in (*forecasts.WITH_NOISE, "persistence", "hostile")
    ],
    ("sum", "fsum", "pfsum", "learned"),
    across="forecaster",
    groups=("profile", "forecaster"),
)

REAL_TASKS = {
    "retail, month": ("online_retail.csv", Card(150, 0.8, 30)),
    "retail, quarter": ("online_retail.csv", Card(700, 0.5, 90)),
    "VM, month": ("snowflake_vm.csv", Card(6000, 0.6, 30)),
    "VM, week": ("snowflake_vm.csv", Card(400, 0.5, 7)),
}


def _real(folder: Path) -> Suite:
    from bahncard_gym.reading import read_trace

    files = sorted({file for file, _ in REAL_TASKS.values()})
    tests = {file: split_by_name(read_trace(folder / file))[1] for file in files}
    cells = [
        {**asdict(card), "task": task, "trace": tests[file]} for task, (file, card) in REAL_TASKS.items()
    ]
    return Suite("real", cells, ("never", "sum", "pfsum", "learned"), across="task")


def find_suite(suite: str | Sequence[Mapping[str, Any]], traces: Path | None) -> Suite:
    if (suite == "real") != (traces is not None):
        raise ValueError("--suite real needs --traces FOLDER, and no other suite takes it")
    if traces is not None:
        return _real(traces)
    if isinstance(suite, str):
        named = {each.name: each for each in (PAPER, QUICK, SHIFT)}
        return named[checks.choice("suite", suite, (*named, "real"))]
    if not suite:
        raise ValueError("the suite is empty: it needs the arguments of one environment at least")
    return Suite("custom", list(suite), ("sum", "fsum", "pfsum"))
