"""The Bahncard problem: repeated rent-or-buy decisions with forecasts. Importing registers the ids."""

import math
from typing import TYPE_CHECKING, Any

import gymnasium

from bahncard_gym import bounds
from bahncard_gym.names import lazy_attributes
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.release import RELEASE

__version__ = RELEASE

__all__ = [
    "FEATURES",
    "Cap",
    "Card",
    "Demand",
    "Forecaster",
    "Guard",
    "Stream",
    "advise",
    "backtest",
    "bounds",
    "challenge",
    "compare",
    "derived_menu",
    "evaluate",
    "forecast_pairs",
    "forecast_spend",
    "load_dataset",
    "make_agent",
    "make_vec_env",
    "optimum",
    "predictor",
    "read_trace",
    "rule",
    "run_benchmark",
    "stress",
    "tradeoff",
    "window_totals",
]

if TYPE_CHECKING:
    from bahncard_advisor.files.trace import read_trace
    from bahncard_gym.datasets import load_dataset
    from bahncard_gym.datasets.priced import derived_menu
    from bahncard_gym.demand.families import Demand
    from bahncard_gym.forecasts.forecast import Forecaster
    from bahncard_gym.forecasts.predictors import predictor, window_totals
    from bahncard_gym.forecasts.spend import forecast_spend
    from bahncard_gym.observations.features import FEATURES
    from bahncard_gym.problem.optimum import optimum
    from baselines import (
        Cap,
        Guard,
        advise,
        backtest,
        challenge,
        compare,
        evaluate,
        forecast_pairs,
        make_agent,
        make_vec_env,
        rule,
        run_benchmark,
        stress,
        tradeoff,
    )
else:
    __getattr__ = lazy_attributes(__name__, __all__)

_IDS: dict[str, dict[str, Any]] = {
    "Bahncard-v0": {},
    "SkiRental-v0": {
        "card_cost": 100,
        "beta": 0.0,
        "validity": math.inf,
        "profile": "ski_season",
        "forecaster": "biased",
        "days": 400,
    },
    "BahncardSeasonal-v0": {"profile": "seasonal"},
    "BahncardBursty-v0": {"profile": "bursty"},
    "BahncardMixed-v0": {"beta": (0.0, 0.9), "validity": (3, 365), "profile": "mixed", "forecaster": "mixed"},
}
for _id, _arguments in _IDS.items():
    gymnasium.register(
        _id,
        entry_point="bahncard_gym.env:BahncardEnv",
        vector_entry_point="bahncard_gym.vector:BahncardVectorEnv",
        kwargs=_arguments,
    )
gymnasium.register(
    "BahncardMenu-v0",
    entry_point="bahncard_gym.env:BahncardMenuEnv",
    vector_entry_point="bahncard_gym.vector:BahncardMenuVectorEnv",
)
gymnasium.register(
    "BahncardReal-v1",
    entry_point="bahncard_gym.env:BahncardRealEnv",
    vector_entry_point="bahncard_gym.vector:BahncardRealVectorEnv",
)
