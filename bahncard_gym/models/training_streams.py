"""The file beside a trained model that names the real streams that it saw, by their digests."""

from collections.abc import Collection
from pathlib import Path

from bahncard_gym.support import storage

_FILE = "training_streams.json"
_FORMAT = "bahncard-training-streams"
_VERSION = 1


def write(folder: Path, digests: Collection[str]) -> None:
    if digests:
        storage.write_json(folder / _FILE, _FORMAT, _VERSION, {"digests": sorted(digests)}, indent=None)


def read(folder: Path) -> frozenset[str]:
    if not (folder / _FILE).exists():
        return frozenset()
    return frozenset(storage.read_json(folder / _FILE, _FORMAT, _VERSION).get("digests", ()))
