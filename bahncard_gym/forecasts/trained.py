"""The forecaster of a training run, for one setting, played with NumPy alone."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bahncard_gym.forecasts import faults
from bahncard_gym.forecasts.forecast import Forecast
from bahncard_gym.observations.features import FORECAST, SPEND
from bahncard_gym.observations.summaries import history, inputs
from bahncard_gym.support import training_streams
from bahncard_gym.support.arrays import Floats, Floats32
from bahncard_gym.support.network import Network

LOG_LIMIT = 8.0


def output_scale(table: Floats32) -> Floats32:
    """The network's outputs are logarithms of multiples of this, so they follow demand of any size."""
    scale: Floats32 = (table[:, SPEND] + table[:, FORECAST]) / 2 + np.float32(0.05)
    return scale[:, None]


@dataclass(frozen=True)
class TrainedForecaster:
    """Predicts the spend over (t, t+T) and (t, t+w] from the observations up to t."""

    network: Network
    version: inputs.Version
    base: str  # The named forecaster whose output it was trained to read.
    trained_on: frozenset[str] = frozenset()  # The digests of the real streams that it saw.

    def __call__(self, table: Floats32, prices: Floats, gamma: float) -> Forecast:
        outputs = self.network(self.version.select(history.inputs_for(table)))
        logs = np.clip(outputs, -LOG_LIMIT, LOG_LIMIT)
        money = (np.exp(logs) * output_scale(table)).astype(np.float64) * gamma
        ahead, soon = money.T
        return np.array((prices + ahead, np.minimum(soon, ahead)))

    def save(self, folder: Path) -> None:
        self.network.save(folder, "forecaster", {"inputs": self.version.name, "base": self.base})

    @classmethod
    def load(cls, folder: Path) -> "TrainedForecaster":
        network, about = Network.load(folder, "forecaster")
        version = inputs.named("memory", about.get("inputs"))
        if version is None or about.get("base") not in faults.NAMES or network.shape != (version.width, 2):
            raise ValueError(f"the forecaster in {folder} takes inputs that this release does not know")
        return cls(network, version, about["base"], training_streams.read(folder))
