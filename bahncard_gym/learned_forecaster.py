"""A trained model of the coming spend, played with NumPy alone."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bahncard_gym import forecasts, memory
from bahncard_gym.arrays import Floats32
from bahncard_gym.episode import Episode, Forecast
from bahncard_gym.network import Network
from bahncard_gym.observation import FORECAST, SPEND

LOG_LIMIT = 8.0


def output_scale(table: Floats32) -> Floats32:
    """The network's outputs are logarithms of multiples of this, so they follow demand of any size."""
    scale: Floats32 = (table[:, SPEND] + table[:, FORECAST]) / 2 + np.float32(0.05)
    return scale[:, None]


@dataclass(frozen=True)
class LearnedForecaster:
    """Predicts the spend over (t, t+T) and (t, t+w] from the observations up to t."""

    network: Network
    base: str  # The named forecaster whose output it was trained to read.

    def __call__(self, episode: Episode) -> Forecast:
        logs = np.clip(self.network(memory.inputs_for(episode.table)), -LOG_LIMIT, LOG_LIMIT)
        money = (np.exp(logs) * output_scale(episode.table)).astype(np.float64) * episode.card.gamma
        return Forecast(episode.stream.prices + money[:, 0], np.minimum(money[:, 1], money[:, 0]))

    def save(self, folder: Path) -> None:
        self.network.save(folder, "forecaster", {"inputs": memory.NAME, "base": self.base})

    @classmethod
    def load(cls, folder: Path) -> "LearnedForecaster":
        network, about = Network.load(folder, "forecaster")
        known = about.get("inputs") == memory.NAME and about.get("base") in forecasts.NAMES
        if not known or network.shape != (memory.INPUTS, 2):
            raise ValueError(f"the forecaster in {folder} takes inputs that this release does not know")
        return cls(network, about["base"])
