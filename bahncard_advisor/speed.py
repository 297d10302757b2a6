"""The traveller's part of `bahncard speed`: reading, refusing a file past a limit, and the page's answer."""

import gzip
import io
import os
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from bahncard_advisor.files import limits
from bahncard_advisor.files.trace import read_trace
from bahncard_advisor.page.server import make_app
from bahncard_gym.problem.presets import FAMILIES

_FILES = {  # What stands before the rows, each row, and what stands after them.
    "a plain file": ("stream,date,amount", "s{0},{1:%Y-%m-%d},{2:.2f}", ""),
    "a statement": (
        "Datum;Empfänger;Verwendungszweck;Betrag;Währung",
        "{1:%d.%m.%Y %H:%M:%S};Händler {0};Fahrkarte Nr. {3};-{2:.6f} €;EUR",
        "",
    ),
    "MT940": (":20:1\n:60F:C150101EUR0,", ":61:{1:%y%m%d}D{2:.0f},50NTRFNONREF\n:86:Shop {0}", "-"),
    "OFX": (
        "<OFX><CURDEF>EUR",
        "<STMTTRN><TRNTYPE>DEBIT<DTPOSTED>{1:%Y%m%d}<TRNAMT>-{2:.2f}<FITID>{3}<NAME>Shop {0}</STMTTRN>",
        "</OFX>",
    ),
    "CAMT": (
        "<Document><BkToCstmrStmt><Stmt>",
        '<Ntry><Amt Ccy="EUR">{2:.2f}</Amt><CdtDbtInd>DBIT</CdtDbtInd><Sts>BOOK</Sts>'
        "<BookgDt><Dt>{1:%Y-%m-%d}</Dt></BookgDt></Ntry>",
        "</Stmt></BkToCstmrStmt></Document>",
    ),
}
_FIRST_DAY = date(1990, 1, 1)
_DAYS = 1826  # Of the page's history.
_MEMORY_CAP = 1_500_000_000
_TIME_CAP = 30  # Seconds of processor time.
_CAPPED_READING = f"""
import pathlib, resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, ({_MEMORY_CAP}, {_MEMORY_CAP}))
resource.setrlimit(resource.RLIMIT_CPU, ({_TIME_CAP}, {_TIME_CAP}))
from bahncard_gym import read_trace
start = time.perf_counter()
try:
    read_trace(sorted(pathlib.Path().iterdir()), accounts="separate")
except ValueError as error:
    print(f"refused in {{time.perf_counter() - start:.1f}} s: {{error}}")
"""


def _write(folder: str, contents: Sequence[str | bytes]) -> list[Path]:
    paths = [Path(folder) / f"made_up_{number}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return paths


def _seconds(texts: Sequence[str], *, may_ask: bool = False) -> float:
    with tempfile.TemporaryDirectory() as folder:
        paths = _write(folder, texts)
        start = time.perf_counter()
        with suppress(*([ValueError] if may_ask else [])):
            read_trace(paths)
        return time.perf_counter() - start


def _long_file(kind: str, rows: int) -> str:
    header, template, footer = _FILES[kind]
    rng = np.random.default_rng(0)
    moments = (np.datetime64("2015-01-01T00:00:00") + rng.integers(3650 * 86_400, size=rows)).tolist()
    amounts = rng.lognormal(4, 1, rows).tolist()
    lines = (template.format(k % 1000, moments[k], amounts[k], k) for k in range(rows))
    return "\n".join([header, *lines, footer])


def _wide_file(columns: int) -> str:
    """Each column but the first holds numbers that could be the amounts."""
    numbers = np.random.default_rng(0).lognormal(4, 1, (200, columns - 1))
    lines = [",".join(["Date", *(f"Cost {k}" for k in range(1, columns))])]
    for day, row in enumerate(numbers):
        lines.append(",".join([str(_FIRST_DAY + timedelta(day)), *(f"{each:.2f}" for each in row)]))
    return "\n".join(lines)


def _overlapping_files(count: int) -> list[str]:
    """Each has 20 payments, two a day, and shares 10 with the next."""
    fares = np.random.default_rng(0).lognormal(3, 1, 10 * count + 10)
    lines = [f"{_FIRST_DAY + timedelta(k // 2)},Rail,-{fare + 1:.2f}" for k, fare in enumerate(fares)]
    return ["\n".join(["Date,Payee,Amount", *lines[10 * k : 10 * k + 20]]) for k in range(count)]


def _growth(name: str, count: int, seconds: Callable[[int], float]) -> str:
    small = min(seconds(count // 10) for _ in range(3))
    large = seconds(count)
    times = f"{small:.2f} s and {large:.2f} s, {large / small:.1f}×"
    return f"reading {count // 10:,} and {count:,} {name}: {times} (target 10×)"


def _reading(rows: int, columns: int, files: int) -> Iterator[str]:
    for kind in _FILES:
        for count in (rows // 4, rows):
            yield f"reading {count:,} rows of {kind}: {_seconds([_long_file(kind, count)]):.1f} s"
    yield _growth("columns", columns, lambda count: _seconds([_wide_file(count)], may_ask=True))
    yield _growth("overlapping files", files, lambda count: _seconds(_overlapping_files(count)))


def _workbook(cells: str, padding: int = 0) -> bytes:
    """Just the sheet, as it is refused before anything else is needed."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", "")
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.write(cells.encode())
            for _ in range(padding // 1_000_000):
                sheet.write(b" " * 1_000_000)
    return content.getvalue()


def _past_each_limit() -> Iterator[tuple[str, Sequence[str | bytes]]]:
    row = "2025-03-14,1\n"
    yield "size", [gzip.compress(bytes(limits.MAX_BYTES + 1), 1)]
    yield "a workbook's size", [_workbook("<row/>", limits.MAX_WORKBOOK_BYTES)]
    yield "rows", [row * (limits.MAX_ROWS + 1)]
    yield "entries", [":61:250314D1,\n" * (limits.MAX_ROWS + 1)]
    yield "columns", [_wide_file(limits.MAX_COLUMNS + 1)]
    yield "a sparse workbook", [_workbook('<c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v></c>')]
    yield "a sparse table", ["Date,Fare" + ",x" * 900 + "\n" + row * 1_000_000]
    yield "files", [row] * (limits.MAX_FILES + 1)
    yield "accounts", [row] * (limits.MAX_LOOKALIKE_ACCOUNTS + 2)


def _limits_under_caps() -> Iterator[str]:
    """Each in a process of its own. Only Linux enforces both caps."""
    if sys.platform != "linux":
        return
    caps = f"{_MEMORY_CAP / 1e9:g} GB and {_TIME_CAP} s"
    for name, contents in _past_each_limit():
        with tempfile.TemporaryDirectory() as folder:
            _write(folder, contents)
            run = subprocess.run(
                [sys.executable, "-c", _CAPPED_READING],
                cwd=folder,
                env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
                capture_output=True,
                text=True,
                check=False,
            )
        yield f"past the limit on {name}, capped at {caps}: {run.stdout.strip() or 'NOT REFUSED'}"


def _answer_time(repeats: int) -> str:
    """From sending the form of the cards to having the whole answer. The first round compiles."""
    fares = np.random.default_rng(0).lognormal(2.5, 0.6, _DAYS)
    rows = "".join(f"{_FIRST_DAY + timedelta(day)},{fare:.2f}\n" for day, fare in enumerate(fares))
    client = make_app().test_client()
    upload = {"files": (io.BytesIO(f"date,price\n{rows}".encode()), "made_up.csv")}
    _, _, token = client.post("/file/start", data=upload).location.rpartition("/")
    form = {"card": list(FAMILIES["bahncard"]), "date": str(_FIRST_DAY + timedelta(_DAYS))}
    seconds = []
    for _ in range(1 + repeats):
        start = time.perf_counter()
        address = client.post(f"/cards/{token}", data=form).location
        while 'http-equiv="refresh"' in (page := client.get(address).text):
            pass  # Each request waits by itself.
        if 'class="verdict' not in page:
            raise ValueError("the page gave no answer to time")
        seconds.append(time.perf_counter() - start)
    return (
        f"the page's answer for five years of daily rows: {statistics.median(seconds[1:]):.2f} s (target 2 s)"
    )


def travellers_timings(
    rows: int, columns: int, files: int, repeats: int, tries_limits: bool
) -> Iterator[str]:
    yield from _reading(rows, columns, files)
    if tries_limits:
        yield from _limits_under_caps()
    yield _answer_time(repeats)
