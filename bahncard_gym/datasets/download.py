"""Getting a source's files, each checked against its SHA-256."""

import hashlib
import io
import lzma
import os
import tarfile
import tempfile
import time
from pathlib import Path
from urllib.parse import quote

from tqdm import tqdm

from bahncard_gym.datasets.catalogue import PinnedFile, PinnedSource

MIRROR = "BAHNCARD_DATA_MIRROR"
GITHUB = "https://raw.githubusercontent.com"
_TIMEOUT = 30
_PAUSES = (0.5, 1.0, 2.0)  # Seconds before each further try.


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


def _download(address: str) -> bytes:
    pauses = list(_PAUSES)
    while True:
        try:
            return _download_once(address)
        except (OSError, ValueError) as error:
            if not (pauses and _may_pass(error)):
                raise OSError(
                    f"cannot download {address} ({type(error).__name__}: {str(error)[:200]}); "
                    f"try again, or set {MIRROR} to a mirror or a local folder"
                ) from None
        time.sleep(pauses.pop(0))


def _may_pass(error: Exception) -> bool:
    """A busy server or a broken connection may; a wrong address does not."""
    response = getattr(error, "response", None)
    if response is not None:
        return bool(response.status_code >= 500 or response.status_code in (408, 429))
    return not isinstance(error, ValueError)


def _download_once(address: str) -> bytes:
    import pooch

    with (
        tempfile.TemporaryDirectory() as folder,
        tqdm(unit="B", unit_scale=True, leave=False, total=0) as bar,
    ):
        path = Path(folder) / "download"
        pooch.HTTPDownloader(progressbar=_Progress(bar), timeout=_TIMEOUT)(address, str(path), None)
        return path.read_bytes()


class _Progress:
    """A bar as pooch drives it. Pooch would test a tqdm of unknown length for truth, which raises."""

    def __init__(self, bar: tqdm) -> None:
        self._bar = bar
        self.total = 0

    def update(self, amount: int) -> None:
        self._bar.total = self.total
        self._bar.update(amount)

    def reset(self) -> None:
        self._bar.reset()

    def close(self) -> None:
        self._bar.close()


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
