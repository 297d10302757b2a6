"""The Bahncard problem: repeated rent-or-buy decisions with forecasts. Importing registers the ids."""

import math
from typing import TYPE_CHECKING, Any

import gymnasium

from bahncard_gym import bounds
from bahncard_gym.card import Card
from bahncard_gym.lazy import lazy_exports
from bahncard_gym.stream import Stream

__all__ = ["FEATURES", "Card", "Demand", "Forecaster", "Stream", "bounds", "optimum", "read_trace"]

if TYPE_CHECKING:
    from bahncard_gym.demand import Demand
    from bahncard_gym.forecasts import Forecaster
    from bahncard_gym.observation import FEATURES
    from bahncard_gym.offline import optimum
    from bahncard_gym.reading import read_trace
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "Demand": "demand",
            "FEATURES": "observation",
            "Forecaster": "forecasts",
            "optimum": "offline",
            "read_trace": "reading",
        },
    )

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
