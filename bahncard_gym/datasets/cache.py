"""Derived sets, kept on disk so that each is fetched once."""

import hashlib
import json
import logging
import os
from datetime import date
from pathlib import Path
from typing import Any

from bahncard_gym.datasets.catalogue import DATASETS
from bahncard_gym.demand.trace import Trace
from bahncard_gym.problem.stream import checked_stream
from bahncard_gym.support import storage

CACHE = "BAHNCARD_DATA_CACHE"
_FORMAT = "bahncard-dataset"
_VERSION = 1
_unwritten: dict[Path, Trace] = {}  # Where the cache cannot be written, a process still fetches only once.


def cache_path(name: str, *, others: bool = False) -> Path:
    """The file of a set's regulars, or that of its other streams."""
    folder = os.environ.get(CACHE)
    if not folder:
        import platformdirs

        folder = platformdirs.user_cache_dir("bahncard-gym")
    suffix = "-others" if others else ""
    return Path(folder) / f"{name}-{DATASETS[name].source.commit[:8]}{suffix}.json"


def is_cached(name: str) -> bool:
    return cache_path(name).exists() and cache_path(name, others=True).exists()


def cached_streams(name: str, *, others: bool = False) -> Trace:
    """A set's regulars, or its other streams. They are fetched if the cache lacks them."""
    path = cache_path(name, others=others)
    cached = read_cached(path)
    if cached is not None:
        return cached
    if path in _unwritten:
        return _unwritten[path]
    from bahncard_gym.datasets import derive, download
    from bahncard_gym.support.progress import running_clock

    source = DATASETS[name].source
    derive.require_reader(source.name)
    contents = download.fetch(source)
    files = {}
    with running_clock(f"Preparing {name}"):
        for each, population in derive.derive(source.name, contents).items():
            files[cache_path(each)] = _stored(population.regulars)
            files[cache_path(each, others=True)] = _stored(population.others)
    try:
        for file, streams in files.items():
            write_cached(file, streams)
    except OSError as error:
        logging.getLogger("bahncard_gym").warning("%s could not be cached (%s); set %s.", name, error, CACHE)
        _unwritten.update({file: _trace(streams) for file, streams in files.items()})
    return _trace(files[path])


def write_cached(path: Path, streams: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    storage.write_json(path, _FORMAT, _VERSION, {"digest": _digest(streams), "streams": streams})


def read_cached(path: Path) -> Trace | None:
    """None for a file that is missing or damaged, and must be made again."""
    try:
        content = storage.read_json(path, _FORMAT, _VERSION)
        return _trace(content["streams"]) if content["digest"] == _digest(content["streams"]) else None
    except (OSError, ValueError, KeyError):
        return None


def _stored(streams: dict[str, dict[date, float]]) -> dict[str, Any]:
    stored = {}
    for name, days in sorted(streams.items()):
        first = min(days)
        stored[name] = {
            "first_day": first.isoformat(),
            "days": [(day - first).days for day in days],
            "amounts": list(days.values()),
        }
    return stored


def _digest(streams: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(streams).encode()).hexdigest()


def _trace(streams: dict[str, Any]) -> Trace:
    first_days = {name: date.fromisoformat(each["first_day"]) for name, each in streams.items()}
    return Trace(
        {name: checked_stream(each["days"], each["amounts"]) for name, each in streams.items()},
        first_days,
    )
