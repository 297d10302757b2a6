"""What a person has said so far. It is kept in memory only, under an address that cannot be guessed."""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count
from pathlib import Path, PurePosixPath
from weakref import WeakKeyDictionary

from bahncard_advisor.files import limits
from bahncard_advisor.files.files import File
from bahncard_advisor.files.offer import OPEN_OFFER, Offer
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.preview import Preview

EXAMPLE = Path(__file__).with_name("made_up_trips.csv")
# The example's last trip is in October 2026, so it is asked about a day soon after, whatever today is.
EXAMPLE_TRIP = {"price": ["79.90"], "date": ["2026-11-20"]}
_MOST_DRAFTS = 1000
_MOST_PREVIEWS = 2  # Each may be many times the size of its files.

Typed = Mapping[str, list[str]]  # A form, by field.


@dataclass(frozen=True, eq=False)
class Upload:
    files: tuple[File, ...]
    is_example: bool = False

    @classmethod
    def example(cls) -> "Upload":
        return cls((File(EXAMPLE.name, EXAMPLE.read_bytes()),), is_example=True)

    def with_files(self, added: Sequence[File]) -> "Upload":
        """A mended file replaces its old self. Another of the same name is numbered, as a download is."""
        files = {} if self.is_example else {file.name: file for file in self.files}
        for file in added:
            path = PurePosixPath(file.name)
            names = chain([file.name], (f"{path.stem} ({number}){path.suffix}" for number in count(2)))
            name = next(each for each in names if each not in files or _is_mended(files[each], file))
            files[name] = file._replace(name=name)
        return Upload(tuple(files.values()))

    @property
    def size(self) -> int:
        return sum(len(file.content) for file in self.files)


def _is_mended(old: File, new: File) -> bool:
    """Whether it is the same file; or the old one is broken, and the new one has half of its lines."""
    if old.content == new.content:
        return True
    lines = set(old.content.splitlines())
    is_alike = 2 * len(lines.intersection(new.content.splitlines())) >= len(lines)
    return is_alike and Preview([old], ReadOptions()).is_broken


@dataclass(frozen=True, eq=False)
class Draft:
    """It never changes. Each step makes a new one, so tabs and the back button cannot mix things up.

    `typed` is step 3's form. It may have been typed for other files.
    """

    upload: Upload | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    offer: Offer = OPEN_OFFER  # The cards that step 2 picks the fares for.
    listed_by: str | None = None  # A column; or an empty text, for the payees.
    typed: Typed | None = None
    is_typed_for_upload: bool = False

    @property
    def has_choices(self) -> bool:
        return self.options != ReadOptions()

    def with_typed(self, typed: Typed) -> "Draft":
        return replace(self, typed=typed, is_typed_for_upload=True)

    def with_upload(self, upload: Upload | None) -> "Draft":
        """What was typed stays, but for the old file's end, and the example's own trip."""
        if self.typed is None:
            return Draft(upload)
        not_theirs = EXAMPLE_TRIP if self.upload and self.upload.is_example else {}
        typed = {name: texts for name, texts in self.typed.items() if texts != not_theirs.get(name)}
        typed.pop("until", None)
        return Draft(upload, typed=typed)


class Drafts:
    """The most recently used, as far as there is room for their files."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._drafts: OrderedDict[str, Draft] = OrderedDict()
        self._previews: OrderedDict[tuple[Upload, ReadOptions, Offer], Preview] = OrderedDict()
        self._left: dict[str, Typed] = {}
        self._latest: dict[str, float] = {}
        self._last_typed: WeakKeyDictionary[Upload, Typed] = WeakKeyDictionary()

    def add(self, draft: Draft) -> str:
        token = secrets.token_urlsafe(16)
        with self._lock:
            self._drafts[token] = draft
            while len(self._drafts) > _MOST_DRAFTS or self._size() > 3 * limits.MAX_BYTES:
                oldest, _ = self._drafts.popitem(last=False)
                self._left.pop(oldest, None)
                self._latest.pop(oldest, None)
        return token

    def is_overtaken(self, token: str, moment: float) -> bool:
        """The script sends each change of a form with its moment, and they may arrive in any order."""
        with self._lock:
            self._latest[token] = max(moment, self._latest.get(token, moment))
            return moment < self._latest[token]

    def leave(self, token: str, typed: Typed) -> None:
        """Keep what was left at an address of step 1 or 2, for Back and reload."""
        with self._lock:
            if token in self._drafts:
                self._left[token] = typed

    def left_at(self, token: str) -> Typed:
        with self._lock:
            return self._left.get(token, {})

    def keep_typed(self, token: str, typed: Typed) -> None:
        """So that the form is found as it was left, at its own address and by way of the step before."""
        with self._lock:
            if token in self._drafts:
                draft = self._drafts[token] = self._drafts[token].with_typed(typed)
                if draft.upload:
                    self._last_typed[draft.upload] = typed

    def with_last_typed(self, draft: Draft) -> Draft:
        with self._lock:
            typed = self._last_typed.get(draft.upload) if draft.upload else None
        return draft if typed is None else draft.with_typed(typed)

    def _size(self) -> int:
        return sum(upload.size for upload in {draft.upload for draft in self._drafts.values()} if upload)

    def get(self, token: str) -> Draft | None:
        with self._lock:
            if token in self._drafts:
                self._drafts.move_to_end(token)
            return self._drafts.get(token)

    def preview(self, upload: Upload, options: ReadOptions, offer: Offer) -> Preview:
        key = upload, options, offer
        with self._lock:
            preview = self._previews.pop(key, None)
        preview = preview or Preview(upload.files, options, offer)
        with self._lock:
            self._previews[key] = preview
            while len(self._previews) > _MOST_PREVIEWS:
                self._previews.popitem(last=False)
        return preview
