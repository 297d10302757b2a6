"""The one-card observation with every feature in [−1, 1], for whatever needs small bounds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from bahncard_gym.observations.features import feature_names
from bahncard_gym.support.arrays import Floats32
from bahncard_gym.support.kernels import hot_kernel

# A feature x becomes (x − m)/(x + m) about its midpoint m, which is γ for money unless it is listed.
_MIDPOINTS = {"price": 0.25, "short_full_price_spend": 0.5, "short_forecast": 0.5, "gap": 3.0}
_MIDPOINTS |= {"recent_requests": 10.0, "validity": 30.0, "request_rate": 0.5, "error_size": 0.25}
_AS_THEY_ARE = {"card_left": 1.0, "beta": 1.0, "advice": 1.0, "horizon": 2.0}  # Divided by their bound.
_SHIFT, _SLOPE, _BASE = range(3)  # Every feature is (x − shift)/(slope · |x| + base).


def _terms(name: str) -> tuple[float, float, float]:
    if name in _AS_THEY_ARE:
        return 0.0, 0.0, _AS_THEY_ARE[name]
    middle = _MIDPOINTS.get(name, 1.0)
    return (0.0 if name == "error_bias" else middle), 1.0, middle


# By width, which tells whether there are the advice and the quantiles. Those are scaled like the forecast.
_LAYOUTS = [
    feature_names(advice, has_quantiles) for advice in (False, True) for has_quantiles in (False, True)
]
_TERMS = {len(names): np.array([_terms(name) for name in names], np.float32).T.copy() for names in _LAYOUTS}


@hot_kernel
def _scale(obs: Floats32, terms: Floats32, out: Floats32) -> None:
    for row in range(len(obs)):
        for k in range(obs.shape[1]):
            out[row, k] = (obs[row, k] - terms[_SHIFT, k]) / (
                abs(obs[row, k]) * terms[_SLOPE, k] + terms[_BASE, k]
            )


def scale(obs: Floats32) -> Floats32:
    """Scale one raw observation, or a batch."""
    rows = np.ascontiguousarray(obs, np.float32).reshape(-1, obs.shape[-1])
    out = np.empty_like(rows)
    _scale(rows, _TERMS[rows.shape[1]], out)
    return out.reshape(obs.shape)


def scaled_space(names: Sequence[str]) -> spaces.Space[Any]:
    low = np.array([0 if name in _AS_THEY_ARE else -1 for name in names], np.float32)
    return spaces.Box(low, np.ones(len(names), np.float32), dtype=np.float32)
