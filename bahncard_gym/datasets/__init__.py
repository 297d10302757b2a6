"""Public sets of real demand: fetched from a pinned commit, checked, derived and cached."""

from bahncard_gym.datasets.catalogue import DATASETS
from bahncard_gym.datasets.public import load_dataset

__all__ = ["DATASETS", "load_dataset"]
