"""Names that load on first use, so that importing a package loads neither Numba nor the other packages.

This table is the only way from `bahncard_gym` to the other two, and from `baselines` to `bahncard_advisor`.
"""

from collections.abc import Callable, Collection
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

BASELINES = Path(__file__).resolve().parents[1] / "baselines"

HOMES = {
    "Demand": "bahncard_gym.demand.families",
    "FEATURES": "bahncard_gym.observations.features",
    "Forecaster": "bahncard_gym.forecasts.forecast",
    "derived_menu": "bahncard_gym.datasets.priced",
    "forecast_spend": "bahncard_gym.forecasts.spend",
    "load_dataset": "bahncard_gym.datasets",
    "optimum": "bahncard_gym.problem.optimum",
    "predictor": "bahncard_gym.forecasts.predictors",
    "window_totals": "bahncard_gym.forecasts.predictors",
    "Cap": "baselines.agents.safety.shield",
    "Guard": "baselines.agents.safety.shield",
    "challenge": "baselines.evaluation.challenge.run",
    "compare": "baselines.evaluation.comparison",
    "evaluate": "baselines.evaluation.evaluate",
    "forecast_pairs": "baselines.evaluation.pairs",
    "make_agent": "baselines.agents.registry",
    "make_vec_env": "baselines.training",
    "rule": "baselines.agents.rules.plain",
    "run_benchmark": "baselines.evaluation.benchmark.run",
    "stress": "baselines.evaluation.stress.worst_case",
    "tradeoff": "baselines.evaluation.tradeoff.run",
    "advise": "bahncard_advisor.advice.recommendation",
    "backtest": "bahncard_advisor.advice.backtest",
    "read_trace": "bahncard_advisor.files.trace",
    # For the `bahncard` command.
    "ReadOptions": "bahncard_advisor.files.options",
    "TRAVELLERS_COMMANDS": "bahncard_advisor.commands",
    "travellers_timings": "bahncard_advisor.speed",
}


def load(name: str) -> Any:
    home = HOMES[name]
    if home.startswith("baselines.") and is_baselines_hidden():
        home = f"bahncard_gym._{home}"
    return getattr(import_module(home), name)


def lazy_attributes(package: str, offered: Collection[str]) -> Callable[[str], Any]:
    """A `__getattr__` for the package."""

    def attribute(name: str) -> Any:
        if name not in offered:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return load(name)

    return attribute


def is_baselines_hidden() -> bool:
    """Whether a user's own module has taken that name. Ours is then `bahncard_gym._baselines`."""
    try:
        spec = find_spec("baselines")
    except ValueError:  # A module of that name which was made by hand.
        return True
    return spec is None or spec.origin is None or Path(spec.origin).resolve().parent != BASELINES
