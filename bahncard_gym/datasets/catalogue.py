"""Which sets there are, where they come from, and who made them."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple


class PinnedFile(NamedTuple):
    path: str
    sha256: str
    size: int


class PinnedSource(NamedTuple):
    """Files at one commit of a GitHub repository. A mirror has them as one file, `mirror_name`."""

    name: str
    repository: str
    commit: str
    mirror_name: str
    credit: str
    licence: str
    files: tuple[PinnedFile, ...]


class Dataset(NamedTuple):
    source: PinnedSource
    stream: str  # What one stream is.
    unit: str
    streams: int
    rows: int


def _read() -> dict[str, Dataset]:
    listed = json.loads(Path(__file__).with_name("catalogue.json").read_text(encoding="utf-8"))
    sources = {
        name: PinnedSource(name, **{**each, "files": tuple(PinnedFile(*file) for file in each["files"])})
        for name, each in listed["sources"].items()
    }
    return {
        name: Dataset(**{**each, "source": sources[each["source"]]}) for name, each in listed["sets"].items()
    }


DATASETS = _read()

# Those of the real challenge, the real suites and the shipped models. A new set in the catalogue joins none.
REAL_SETS = (
    "rail_bus_birmingham",
    "fuel_birmingham",
    "purchase_cards_birmingham",
    "online_retail",
    "shop_cdnow",
    "ev_norway_homes",
    "ev_workplace",
    "hpc_hpc2n",
    "hpc_kth",
    "snowflake_vm",
    "stations_chicago",
)
# Those of the challenge's track "unseen". All their streams are test streams.
UNSEEN_SETS = (
    "transit_nyc",
    "gyms_nyc",
    "grocery_online",
    "car_parts_monthly",
    "electricity_sgsc",
    "hpc_sdsc_blue",
)


def refuse_unseen(names: Iterable[str | None]) -> None:
    """For whatever would train on these public sets, or choose by them."""
    if unseen := [name for name in names if name in UNSEEN_SETS]:
        raise ValueError(
            f"nothing may be trained or tuned on {', '.join(map(str, unseen))}: the sets of the challenge's "
            "track unseen are for scoring alone"
        )
