"""Getting a source's files, each checked against its SHA-256."""

import hashlib
import io
import lzma
import os
import tarfile
from pathlib import Path
from urllib.parse import quote

import requests
from requests.adapters import HTTPAdapter
from tqdm import tqdm
from urllib3 import Retry

from bahncard_gym.datasets.catalogue import PinnedFile, PinnedSource
from bahncard_gym.support.progress import running_clock

MIRROR = "BAHNCARD_DATA_MIRROR"
GITHUB = "https://raw.githubusercontent.com"
_TIMEOUT = 30
# This waits as long as a server's Retry-After asks.
_RETRY = Retry(3, backoff_factor=0.5, status_forcelist=(408, 429, 500, 502, 503, 504), raise_on_status=False)


def fetch(source: PinnedSource) -> list[bytes]:
    """The contents of the source's files, from the mirror if one is named, or else from the pinned commit."""
    if mirror := os.environ.get(MIRROR):
        address = f"{mirror.rstrip('/')}/{source.mirror_name}"
        content = _download(address) if "://" in mirror else _read(Path(address))
        contents = [content] if len(source.files) == 1 else _unpack(content, source, address)
        return [_checked(each, file, address) for each, file in zip(contents, source.files, strict=True)]
    contents = []
    for file in tqdm(source.files, desc=source.name, unit=" files", disable=len(source.files) == 1):
        address = f"{GITHUB}/{source.repository}/{source.commit}/{quote(file.path)}"
        contents.append(_checked(_download(address), file, address))
    return contents


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise OSError(f"cannot read {path}, where {MIRROR} points: {error.strerror}") from None


def _download(address: str, tries: int = 3) -> bytes:
    try:
        with requests.Session() as session:
            for scheme in ("http://", "https://"):
                session.mount(scheme, HTTPAdapter(max_retries=_RETRY))
            with running_clock("Waiting for the server"):
                response = session.get(address, stream=True, timeout=_TIMEOUT)
            response.raise_for_status()
            content = io.BytesIO()
            size = int(response.headers.get("Content-Length", 0))
            with tqdm.wrapattr(content, "write", size, leave=False) as file:
                for chunk in response.iter_content(2**16):
                    file.write(chunk)
            return content.getvalue()
    except requests.RequestException as error:
        if tries > 1 and isinstance(error, requests.exceptions.ChunkedEncodingError):  # It was cut short.
            return _download(address, tries - 1)
        raise OSError(
            f"cannot download {address} ({type(error).__name__}: {str(error)[:200]}); "
            f"try again, or set {MIRROR} to a mirror or a local folder"
        ) from None


def _unpack(content: bytes, source: PinnedSource, address: str) -> list[bytes]:
    """Only the listed members are read, and none is written to disk."""
    wanted = {file.path: file.size for file in source.files}
    found = {}
    try:
        with tarfile.open(fileobj=io.BytesIO(content)) as archive:
            for member in archive:
                name = member.name.removeprefix("./")
                if wanted.get(name) == member.size and (opened := archive.extractfile(member)):
                    found[name] = opened.read()
    except (tarfile.TarError, lzma.LZMAError, EOFError, OSError) as error:
        raise ValueError(f"{address} is damaged: {str(error).splitlines()[0]}") from None
    if missing := [path for path in wanted if path not in found]:
        raise ValueError(f"{address} is damaged: it lacks {missing[0]}, or has it in another size")
    return [found[path] for path in wanted]


def _checked(content: bytes, file: PinnedFile, address: str) -> bytes:
    if (digest := hashlib.sha256(content).hexdigest()) != file.sha256:
        raise ValueError(
            f"{address} is damaged or has changed: the SHA-256 of {Path(file.path).name} is {digest}, "
            f"and should be {file.sha256}; nothing was kept"
        )
    return content
