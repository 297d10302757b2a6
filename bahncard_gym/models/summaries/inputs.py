"""The versions of each trained model's inputs. A stored model names the one that it reads.

To add an input, append it to its summary, and add a row here. Never insert, remove or change one: an old
version is the first so many inputs of each summary. A model that is trained anew reads the latest.
"""

from typing import NamedTuple

import numpy as np

from bahncard_gym.models.summaries import demand_summary
from bahncard_gym.support.arrays import Floats32


class Version(NamedTuple):
    """How many inputs it takes from `history`, from `demand_summary` and from `menu_summary`'s own."""

    model: str
    number: int
    history: int = 0
    demand: int = 0
    menu: int = 0

    @property
    def name(self) -> str:
        return f"{self.model}-{self.number}"

    @property
    def width(self) -> int:
        return self.history + self.demand + self.menu

    def select(self, inputs: Floats32) -> Floats32:
        """This version's, from all that the model's summary gives today."""
        if inputs.shape[-1] == self.width:
            return inputs
        if not self.menu:
            return np.ascontiguousarray(inputs[..., : self.width])
        own = inputs[..., demand_summary.INPUTS :]
        return np.concatenate((inputs[..., : self.demand], own[..., : self.menu]), axis=-1)


VERSIONS = (
    Version("memory", 1, history=72),  # One-card hindsight policies, and forecasters for one card.
    Version("demand", 1, demand=66),  # The spend forecast.
    Version("menu", 1, demand=66, menu=37),  # Forecasters for a menu, and menu policies without a dial.
    Version("demand", 2, demand=84),
    Version("menu", 2, demand=84, menu=37),
    Version("dial", 1, demand=84, menu=48),  # The menu policy.
)


def latest(model: str) -> Version:
    return max(version for version in VERSIONS if version.model == model)


def named(model: str, name: object) -> Version | None:
    """The version of a model's inputs that a stored file names, if this release knows it."""
    return next((version for version in VERSIONS if (version.model, version.name) == (model, name)), None)
