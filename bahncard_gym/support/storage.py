"""Files that are written whole or not at all, and JSON that carries its format's version."""

import io
import json
import math
import os
import zipfile
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from bahncard_gym.support.release import RELEASE

LOCK = ".lock"


def write_bytes(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def stamp(kind: str, version: int) -> dict[str, Any]:
    """What our JSON starts with: its format, that format's version, and the release that wrote it."""
    return {"format": kind, "version": version, "release": RELEASE}


def write_json(path: Path, kind: str, version: int, content: dict[str, Any], indent: int | None = 1) -> None:
    """Without an `indent`, long lists are written many times faster."""
    stamped = {**stamp(kind, version), **for_json(content)}
    write_bytes(path, (json.dumps(stamped, indent=indent, allow_nan=False) + "\n").encode())


def read_json(path: Path, kind: str, version: int) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise ValueError(f"{path.parent} has no {path.name}") from None
    except ValueError as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") != kind:
        raise ValueError(f"{path} is not a {kind} file")
    if content.get("version") not in range(1, version + 1):
        raise ValueError(
            f"{path} has format version {content.get('version')!r}, "
            f"and this release reads up to version {version}; "
            "upgrade bahncard-gym"
        )
    return content


def read_zip(path: Path) -> dict[str, bytes]:
    """Every member, each checked against its checksum."""
    content = path.read_bytes()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    except Exception as error:  # A damaged header can raise those of any decompressor.
        raise ValueError(f"it is damaged ({error})") from None


def check_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(each.name != LOCK for each in folder.iterdir())):
        raise ValueError(f"{folder} already exists and is not an empty folder; choose another --out")


def unused_name(folder: Path) -> Path:
    """`folder`, or else the first of `folder`-2, `folder`-3, ... that does not exist."""
    candidates = (folder.with_name(f"{folder.name}-{k}") if k > 1 else folder for k in count(1))
    return next(each for each in candidates if not each.exists())


def write_figure(path: Path, figure: Any) -> None:
    """Save a Matplotlib figure as PNG or PDF, by the file's suffix."""
    if path.suffix.lower() == ".pdf":
        write_pdf(path, [figure])
        return
    content = io.BytesIO()
    figure.savefig(content, format="png")
    write_bytes(path, content.getvalue())


def write_pdf(path: Path, figures: Iterable[Any]) -> None:
    """A page for each. Publishers refuse Matplotlib's usual Type 3 fonts."""
    import matplotlib
    from matplotlib.backends.backend_pdf import PdfPages

    content = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42}), PdfPages(content) as pages:
        for figure in figures:
            pages.savefig(figure)
    write_bytes(path, content.getvalue())


def for_json(value: Any) -> Any:
    """JSON has no NaN or infinity: NaN becomes null, and infinity "inf"."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if isinstance(value, Mapping):
        return {key: for_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(each) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
