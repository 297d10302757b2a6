"""Derived sets, kept on disk so that each is fetched once."""

import hashlib
import json
import logging
import os
from datetime import date
from pathlib import Path
from typing import Any

from bahncard_gym.datasets.catalogue import DATASETS
from bahncard_gym.datasets.split import (
    SPLITS,
    Halves,
    halves_by_name,
    halves_of_everyone,
    joined,
    without_overlap,
)
from bahncard_gym.demand.trace import Trace
from bahncard_gym.problem.stream import checked_stream
from bahncard_gym.support import checks, storage

CACHE = "BAHNCARD_DATA_CACHE"
_FORMAT = "bahncard-dataset"
_VERSION = 1
_unwritten: dict[Path, Trace] = {}  # Where the cache cannot be written, a process still fetches only once.


def cache_path(name: str, *, others: bool = False) -> Path:
    """The file of a set's regulars, or that of its other streams."""
    folder = os.environ.get(CACHE)
    if not folder:
        import pooch

        folder = pooch.os_cache("bahncard-gym")
    suffix = "-others" if others else ""
    return Path(folder) / f"{name}-{DATASETS[name].source.commit[:8]}{suffix}.json"


def is_cached(name: str, *, everyone: bool) -> bool:
    return cache_path(name).exists() and (not everyone or cache_path(name, others=True).exists())


def load_dataset(name: str, split: str | None = None, everyone: bool = False) -> Trace:
    """A public set of real demand as a trace, for `trace=`. `bahncard data list` has the names and licences.

    With `everyone` it has every stream with any demand. Without, it has only the regulars, who turned out to
    have ten days of demand or more (five in the shops), which flatters an agent that buys early.

    `split` is "train" or "test", or None for all streams. "validation" is every fourth stream of "train", and
    "fit" the rest of it. No training stream gives a test stream away.

    The first call downloads it. BAHNCARD_DATA_MIRROR names a mirror or a local folder to take it from,
    and BAHNCARD_DATA_CACHE the folder to keep it in.
    """
    source = DATASETS[checks.choice("data set", name, DATASETS)].source
    everyone = checks.switch("everyone", everyone)
    if split is None:
        return joined(_streams(name), _streams(name, others=True)) if everyone else _streams(name)
    checks.choice("split", split, SPLITS)
    # Only sets from one source share rows. Elsewhere a row is the same by chance.
    kin = [each for each, dataset in DATASETS.items() if dataset.source == source]
    if split == "test" or len(kin) == 1:
        return _halves(name, everyone).part(split)
    return without_overlap({each: _halves(each, everyone) for each in kin})[name].part(split)


def _halves(name: str, everyone: bool) -> Halves:
    regulars = _streams(name)
    return halves_of_everyone(regulars, _streams(name, others=True)) if everyone else halves_by_name(regulars)


def _streams(name: str, *, others: bool = False) -> Trace:
    path = cache_path(name, others=others)
    cached = read_cached(path)
    if cached is not None:
        return cached
    if path in _unwritten:
        return _unwritten[path]
    from bahncard_gym.datasets import derive, download

    source = DATASETS[name].source
    derive.require_reader(source.name)
    files = {}
    for each, population in derive.derive(source.name, download.fetch(source)).items():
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
        [],
    )
