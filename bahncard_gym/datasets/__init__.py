"""Public sets of real demand: fetched from a pinned commit, checked, derived and cached."""

from bahncard_gym.datasets.cache import load_dataset
from bahncard_gym.datasets.catalogue import DATASETS

__all__ = ["DATASETS", "load_dataset"]
