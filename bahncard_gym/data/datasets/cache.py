"""Derived sets, kept on disk so that each is fetched once."""

import hashlib
import json
import logging
import os
from datetime import date
from pathlib import Path
from typing import Any

from bahncard_gym.data.datasets.catalogue import DATASETS
from bahncard_gym.data.datasets.split import SPLITS, clean_split, scored_half
from bahncard_gym.data.reading import Trace
from bahncard_gym.problem.stream import checked_stream
from bahncard_gym.support import checks, storage

CACHE = "BAHNCARD_DATA_CACHE"
_FORMAT = "bahncard-dataset"
_VERSION = 1
_unwritten: dict[Path, Trace] = {}  # Where the cache cannot be written, a process still fetches only once.


def cache_path(name: str) -> Path:
    folder = os.environ.get(CACHE)
    if not folder:
        import pooch

        folder = pooch.os_cache("bahncard-gym")
    return Path(folder) / f"{name}-{DATASETS[name].source.commit[:8]}.json"


def load_dataset(name: str, split: str | None = None) -> Trace:
    """A public set of real demand as a trace, for `trace=`. `bahncard data list` has the names and licences.

    `split` is "train" or "test", or None for all streams. No training stream gives a test stream away.

    The first call downloads it. BAHNCARD_DATA_MIRROR names a mirror or a local folder to take it from,
    and BAHNCARD_DATA_CACHE the folder to keep it in.
    """
    source = DATASETS[checks.choice("data set", name, DATASETS)].source
    if split is None:
        return _whole_set(name)
    if checks.choice("split", split, SPLITS) == "test":
        return scored_half(_whole_set(name))
    # Only sets from one source share rows.
    kin = {each: _whole_set(each) for each, dataset in DATASETS.items() if dataset.source == source}
    return clean_split(kin)[name].training


def _whole_set(name: str) -> Trace:
    source = DATASETS[name].source
    if (cached := read_cached(cache_path(name)) or _unwritten.get(cache_path(name))) is not None:
        return cached
    from bahncard_gym.data.datasets import derive, download

    derive.require_reader(source.name)
    sets = {
        each: {stream: _stored(days) for stream, days in sorted(streams.items())}
        for each, streams in derive.derive(source.name, download.fetch(source)).items()
    }
    try:
        for each, streams in sets.items():
            write_cached(cache_path(each), streams)
    except OSError as error:
        logging.getLogger("bahncard_gym").warning("%s could not be cached (%s); set %s.", name, error, CACHE)
        _unwritten.update({cache_path(each): _trace(streams) for each, streams in sets.items()})
    return _trace(sets[name])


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


def _stored(days: dict[date, float]) -> dict[str, Any]:
    first = min(days)
    return {
        "first_day": first.isoformat(),
        "days": [(day - first).days for day in days],
        "amounts": list(days.values()),
    }


def _digest(streams: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(streams).encode()).hexdigest()


def _trace(streams: dict[str, Any]) -> Trace:
    first_days = {name: date.fromisoformat(each["first_day"]) for name, each in streams.items()}
    return Trace(
        {name: checked_stream(each["days"], each["amounts"]) for name, each in streams.items()},
        first_days,
        [],
    )
