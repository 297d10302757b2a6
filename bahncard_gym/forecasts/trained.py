"""The forecaster of a training run, played with NumPy alone."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bahncard_gym.forecasts import kinds
from bahncard_gym.forecasts.forecast import Forecast
from bahncard_gym.models import runs
from bahncard_gym.models.network import Network
from bahncard_gym.models.summaries import history, inputs, menu_summary
from bahncard_gym.observations.decoding import decode
from bahncard_gym.problem.cards import Menu
from bahncard_gym.support.arrays import Floats, Floats32

LOG_LIMIT = 8.0


class Shown(NamedTuple):
    """By request and card. Outputs are logarithms of multiples of the `scale`, so they suit any demand."""

    inputs: Floats32
    scale: Floats32  # In units of the card's γ.


def shown_to(version: inputs.Version, table: Floats32) -> Shown:
    """From an episode's observations."""
    _, offers = decode(table)
    scale = ((offers["spend"] + offers["forecast"]) / 2 + 0.05).astype(np.float32)
    summary = menu_summary.inputs_for(table) if version.menu else history.inputs_for(table)[:, None]
    return Shown(version.select(summary), scale)


@dataclass(frozen=True)
class TrainedForecaster:
    """Predicts the spend over (t, t+T) and (t, t+w] from the observations up to t."""

    network: Network
    version: inputs.Version
    base: str  # The named forecaster whose output it was trained to read.
    trained_on: frozenset[str] = frozenset()  # The digests of the real streams that it saw.

    @property
    def reads_menus(self) -> bool:
        """Otherwise it must be shown each card as if there were no other."""
        return bool(self.version.menu)

    def __call__(self, table: Floats32, prices: Floats, cards: Menu) -> list[Forecast]:
        shown = shown_to(self.version, table)
        outputs = self.network.in_blocks(shown.inputs.reshape(-1, self.version.width))
        multiples = np.exp(outputs.clip(-LOG_LIMIT, LOG_LIMIT)).reshape(*shown.scale.shape, -1)
        in_gamma = (multiples * shown.scale[..., None]).astype(np.float64)
        forecasts = []
        for k, card in enumerate(cards):
            ahead, soon = in_gamma[:, k].T * card.gamma
            forecasts.append(np.array((prices + ahead, np.minimum(soon, ahead))))
        return forecasts

    def save(self, folder: Path) -> None:
        self.network.save(folder, "forecaster", {"inputs": self.version.name, "base": self.base})

    @classmethod
    def load(cls, folder: Path) -> "TrainedForecaster":
        if (folder / "seeds.json").exists():
            raise ValueError(
                f"{folder} holds a run for each seed; give one of them, such as {folder / 'seed-0'}"
            )
        network, about = Network.load(folder, "forecaster")
        version = inputs.named("memory", about.get("inputs")) or inputs.named("menu", about.get("inputs"))
        if version is None or about.get("base") not in kinds.NAMES or network.shape != (version.width, 2):
            raise ValueError(f"the forecaster in {folder} takes inputs that this release does not know")
        return cls(network, version, about["base"], runs.read_training_streams(folder))
