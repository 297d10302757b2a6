"""What a run folder says beside its model: whether the training came to its end, and what it saw."""

import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

from bahncard_gym.support import storage

RESULTS = "results.json"  # A run writes it last.
SETTINGS = "settings.json"  # And this first.
FORMAT_VERSION = 2
# The digests of the real streams that a model saw.
_STREAMS_FILE = "training_streams.json"
_STREAMS_FORMAT = "bahncard-training-streams"
_STREAMS_VERSION = 1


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


def write_training_streams(folder: Path, digests: Collection[str]) -> None:
    if digests:
        storage.write_json(
            folder / _STREAMS_FILE,
            _STREAMS_FORMAT,
            _STREAMS_VERSION,
            {"digests": sorted(digests)},
            indent=None,
        )


def read_training_streams(folder: Path) -> frozenset[str]:
    if not (folder / _STREAMS_FILE).exists():
        return frozenset()
    return frozenset(
        storage.read_json(folder / _STREAMS_FILE, _STREAMS_FORMAT, _STREAMS_VERSION).get("digests", ())
    )
