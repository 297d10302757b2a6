"""Whether the training that left a model in a folder came to its end."""

import warnings
from pathlib import Path
from typing import Any

from bahncard_gym.support import storage

RESULTS = "results.json"  # A run writes it last.
SETTINGS = "settings.json"  # And this first.
FORMAT_VERSION = 2


def read_results(folder: Path) -> dict[str, Any]:
    return storage.read_json(folder / RESULTS, "bahncard-results", FORMAT_VERSION)


def read_settings(folder: Path) -> dict[str, Any]:
    return storage.read_json(folder / SETTINGS, "bahncard-run", FORMAT_VERSION)


def check_finished(folder: Path) -> None:
    """A model without its run's settings, such as a shipped one, is taken as it is."""
    if not (folder / SETTINGS).exists():
        return
    if not (folder / RESULTS).exists():
        raise ValueError(
            f"the run in {folder} is unfinished: it has no {RESULTS}, so it was cut short or is still "
            f"training. Go on from its last checkpoint with bahncard train --from {folder}"
        )
    if read_results(folder).get("interrupted"):
        warnings.warn(
            f"the run in {folder} was interrupted, so this is its best checkpoint until then", stacklevel=2
        )
