"""From a source's files to daily streams. Stream names are plain numbers, never a card's or a user's id."""

import csv
import gzip
import hashlib
import io
import re
import tarfile
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, timedelta
from functools import partial
from importlib.util import find_spec
from itertools import count
from typing import IO, Any, NamedTuple, cast
from zoneinfo import ZoneInfo

import numpy as np

Rows = Iterable[tuple[Any, date, float]]  # A stream's key, a day and an amount.
Days = dict[date, float]

# The days of demand that make a regular.
_FEWEST = 10
_FEWEST_IN_SHOPS = 5


class Population(NamedTuple):
    """A set's streams by name: those with many days of demand, and all the rest."""

    regulars: dict[str, Days]
    others: dict[str, Days]


def _total(amounts: list[float]) -> float:
    """Kahan's sum. Its last bit decides how a tie in the fourth decimal rounds."""
    total = lost = 0.0
    for amount in amounts:
        step = amount - lost
        total, lost = total + step, (total + step - total) - step
    return total


def _daily(rows: Rows) -> dict[Any, Days]:
    parts: dict[Any, dict[date, list[float]]] = defaultdict(lambda: defaultdict(list))
    for key, day, amount in rows:
        if amount > 0:
            parts[key][day].append(amount)
    streams = {}
    for key, days in parts.items():
        sums = np.round([_total(days[day]) for day in sorted(days)], 3).tolist()
        if kept := {day: amount for day, amount in zip(sorted(days), sums, strict=True) if amount > 0}:
            streams[key] = kept
    return streams


def _hash(key: Any) -> int:
    return int(hashlib.sha256(str(key).encode()).hexdigest(), 16)


def _hash_is_odd(key: Any) -> bool:
    return _hash(key) % 2 == 1


def _others(
    streams: dict[Any, Days], fewest_days: int, is_for_testing: Callable[[Any], bool] = _hash_is_odd
) -> dict[str, Days]:
    """A key picks its side of the split, and the name shows it: odd numbers train, and even ones test."""
    training_numbers = count(1, 2)
    test_numbers = count(2, 2)
    named = {}
    for key in sorted(streams, key=_hash):
        if len(streams[key]) < fewest_days:
            number = next(test_numbers if is_for_testing(key) else training_numbers)
            named[f"x{number:05}"] = streams[key]
    return named


def _regular_keys(streams: dict[Any, Days], fewest_days: int) -> list[Any]:
    return sorted((key for key, days in streams.items() if len(days) >= fewest_days), key=_hash)


def _numbered(
    rows: Rows, fewest_days: int = _FEWEST, is_for_testing: Callable[[Any], bool] = _hash_is_odd
) -> Population:
    streams = _daily(rows)
    keys = _regular_keys(streams, fewest_days)
    regulars = {f"s{number:04}": streams[key] for number, key in enumerate(keys, 1)}
    return Population(regulars, _others(streams, fewest_days, is_for_testing))


def _birmingham(workbooks: list[bytes]) -> dict[str, Population]:
    from python_calamine import CalamineWorkbook

    purchases: dict[tuple[Any, ...], tuple[str, date, float, str]] = {}
    for content in workbooks:
        header, *rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
        met: Counter[tuple[Any, ...]] = Counter()
        for cells in rows:
            row: dict[str, Any] = dict(zip((str(name).strip() for name in header), cells, strict=True))
            day = row.get("TRANS DATE")
            original = row.get("ORIGINAL GROSS AMT")
            if not isinstance(day, date):
                continue
            day = date(day.year, day.month, day.day)
            card = str(row["CARD NUMBER"])
            key = (day, card, row["MERCHANT NAME"], original)
            met[key] += 1  # The files overlap, and within one a repeat is another purchase.
            amount = billed if isinstance(billed := row.get("BILLING GROSS AMT"), float | int) else original
            if date(2015, 6, 1) <= day <= date(2017, 11, 30) and card and isinstance(amount, float | int):
                purchases.setdefault((*key, met[key]), (card, day, amount, row["TRANS CAC DESC 1"]))

    def rows_of(wanted: str | None) -> Rows:
        return [
            (card, day, amount) for card, day, amount, kind in purchases.values() if wanted in (None, kind)
        ]

    # A card's few fares take the side that its hash gives all its spending, which would give them away.
    regulars = _regular_keys(_daily(rows_of(None)), _FEWEST)
    tested = {card: place % 2 == 1 for place, card in enumerate(regulars)}
    kinds = {"purchase_cards": None, "rail_bus": "Travel Bus/Rail", "fuel": "Vehicle Fuel"}
    return {
        f"{name}_birmingham": _numbered(
            rows_of(wanted), is_for_testing=lambda card: tested.get(card, _hash_is_odd(card))
        )
        for name, wanted in kinds.items()
    }


def _table(content: bytes, separator: str) -> Iterator[dict[str, str]]:
    return csv.DictReader(io.StringIO(content.decode("utf-8-sig")), delimiter=separator)


def _ev_norway_homes(content: bytes) -> Population:
    return _numbered(
        (
            row["User_ID"],
            datetime.strptime(row["Start_plugin"][:10], "%d.%m.%Y").date(),
            float(row["El_kWh"].replace(",", ".")),
        )
        for row in _table(content, ";")
    )


def _ev_workplace(content: bytes) -> Population:
    return _numbered(
        (row["userId"], date.fromisoformat("20" + row["created"][2:10]), float(row["kwhTotal"]))
        for row in _table(content, ",")
    )


# The fields of a job that are used.
_SUBMITTED = 1
_SECONDS = 3
_PROCESSORS = 4
_USER = 11


def _cluster_jobs(content: bytes, time_zone: str) -> Population:
    """A log in the Standard Workload Format."""
    text = gzip.decompress(content).decode("latin-1")
    zone = ZoneInfo(time_zone)
    start = int(re.findall(r"UnixStartTime:\s*(\d+)", text)[0])
    jobs = (line.split() for line in text.splitlines() if line.strip() and not line.lstrip().startswith(";"))
    return _numbered(
        (
            int(job[_USER]),
            datetime.fromtimestamp(start + int(job[_SUBMITTED]), zone).date(),
            float(job[_SECONDS]) * float(job[_PROCESSORS]) / 3600,
        )
        for job in jobs
        if float(job[_SECONDS]) > 0 and float(job[_PROCESSORS]) > 0 and int(job[_USER]) >= 0
    )


def _shop_cdnow(content: bytes) -> Population:
    header, *rows = map(str.split, content.decode().strip().splitlines())
    named = (dict(zip(header, row, strict=True)) for row in rows)
    purchases = (
        (int(row["customer_id"]), datetime.strptime(row["date"], "%Y%m%d").date(), float(row["dollar_value"]))
        for row in named
    )
    return _numbered(purchases, _FEWEST_IN_SHOPS)


def _r_objects(content: bytes, extension: str = ".rda", **options: Any) -> Any:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Dates arrive as plain numbers, which is what is wanted.
        parsed = rdata.parser.parse_data(content, extension=extension)
        return rdata.conversion.convert(parsed, default_encoding="latin-1", **options)


def _after_1970(days: float) -> date:
    return date(1970, 1, 1) + timedelta(int(days))


def _stations_chicago(content: bytes) -> Population:
    objects = _r_objects(content)
    days = [_after_1970(day - 14) for day in objects["Chicago"]["date"]]  # The columns lag by 14 days.
    return _numbered(
        (str(station), day, float(entries))
        for station in objects["stations"]
        for day, entries in zip(days, objects["Chicago"][station], strict=True)
        if day.year >= 2009
    )


def _online_retail(content: bytes) -> Population:
    sales = _r_objects(content)["onlineretail"].dropna(subset=["CustomerID"])
    sales = sales[sales["Quantity"] > 0]
    days = map(_after_1970, sales["InvoiceDate"] // 86_400)
    streams = _daily(zip(sales["CustomerID"], days, sales["Quantity"] * sales["UnitPrice"], strict=True))
    in_pence = {key: {day: round(amount, 2) for day, amount in each.items()} for key, each in streams.items()}
    keys = sorted(key for key, each in in_pence.items() if len(each) >= _FEWEST_IN_SHOPS)
    regulars = {f"c{number:04}": in_pence[key] for number, key in enumerate(keys, 1)}
    return Population(regulars, _others(in_pence, _FEWEST_IN_SHOPS))


def _snowflake_vm(content: bytes) -> Population:
    from pyarrow import parquet

    usage = parquet.read_table(io.BytesIO(content))
    names = (
        f"r{region}_{kind}"
        for region, kind in zip(*(usage[c].to_pylist() for c in ("REGION_NUM", "INSTANCE_TYPE")), strict=True)
    )
    days = usage["USAGE_HOUR"].to_numpy().astype("datetime64[D]").tolist()
    streams = _daily(zip(names, days, map(float, usage["NORM_USAGE"].to_pylist()), strict=True))
    return Population(streams, {})


def _checkins_nyc(content: bytes) -> dict[str, Population]:
    sets = dict.fromkeys(("Subway", "Train Station", "Bus Station"), "transit_nyc")
    sets["Gym / Fitness Center"] = "gyms_nyc"
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        table = cast(IO[bytes], archive.extractfile("checkins_nyc.csv")).read()
    rows = defaultdict(list)
    for row in _table(table, ","):
        if name := sets.get(row["category_name"]):
            time = datetime.fromisoformat(row["utc_date_time"]) + timedelta(
                minutes=int(row["utc_offset_min"])
            )
            rows[name].append((row["user"], time.date(), 1.0))
    return {name: _numbered(own) for name, own in rows.items()}


def _grocery_online(content: bytes) -> Population:
    orders = _r_objects(content)["groceryElog"]
    return _numbered(
        (customer, _after_1970(day), 1.0)
        for customer, day in zip(orders["cust"], orders["date"], strict=True)
    )


def _car_parts_monthly(content: bytes) -> Population:
    sales = _r_objects(content, constructor_dict={})["carparts"].values  # rdata has no table of time series.
    months = [date(1998 + month // 12, month % 12 + 1, 1) for month in range(len(sales))]
    return _numbered(
        (part, month, amount)
        for part, amounts in enumerate(sales.T)
        if not np.isnan(amounts).any()
        for month, amount in zip(months, amounts.tolist(), strict=True)
    )


def _electricity_sgsc(content: bytes) -> Population:
    readings = _r_objects(content, ".rds")
    days = readings["reading_datetime"] // 86_400
    daily = readings.groupby(["customer_id", days])["general_supply_kwh"].agg(["count", "sum"])
    whole_days = daily["sum"][daily["count"] == 48]  # The meters are read every half hour.
    return _numbered((customer, _after_1970(day), kwh) for (customer, day), kwh in whole_days.items())


_READERS: dict[str, Callable[[bytes], Population]] = {
    "ev_norway_homes": _ev_norway_homes,
    "ev_workplace": _ev_workplace,
    "hpc_hpc2n": partial(_cluster_jobs, time_zone="Europe/Stockholm"),
    "hpc_kth": partial(_cluster_jobs, time_zone="Europe/Stockholm"),
    "hpc_sdsc_blue": partial(_cluster_jobs, time_zone="America/Los_Angeles"),
    "shop_cdnow": _shop_cdnow,
    "stations_chicago": _stations_chicago,
    "online_retail": _online_retail,
    "snowflake_vm": _snowflake_vm,
    "grocery_online": _grocery_online,
    "car_parts_monthly": _car_parts_monthly,
    "electricity_sgsc": _electricity_sgsc,
}
_NEEDS = {
    "stations_chicago": "rdata",
    "online_retail": "rdata",
    "snowflake_vm": "pyarrow",
    "grocery_online": "rdata",
    "car_parts_monthly": "rdata",
    "electricity_sgsc": "rdata",
}


def require_reader(source: str) -> None:
    if source in _NEEDS and find_spec(_NEEDS[source]) is None:
        raise ModuleNotFoundError(
            f"reading {source} needs {_NEEDS[source]}: install the extra bahncard-gym[data], "
            'with pip install ".[data]" in a clone of the project'
        )


def derive(source: str, contents: list[bytes]) -> dict[str, Population]:
    """Every set that comes of a source."""
    if source == "birmingham":
        return _birmingham(contents)
    (content,) = contents
    return _checkins_nyc(content) if source == "checkins_nyc" else {source: _READERS[source](content)}
