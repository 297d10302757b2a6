"""What was typed into step 3's fields. A mistake is told in a traveller's words, and knows its field."""

import math
from collections.abc import Callable, Sequence
from datetime import date
from itertools import zip_longest
from typing import NamedTuple

from bahncard_advisor.files.cells.typed import typed_date, typed_days, typed_money, typed_number, typed_share
from bahncard_advisor.page.drafts import Typed

_PRICES = "79.90 or 79,90"


class MistakeError(ValueError):
    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


class Field(NamedTuple):
    """`id` is its name, with the row's number if it is in one. `label` is what a message calls it."""

    id: str
    label: str
    text: str

    def mistake(self, what: str) -> MistakeError:
        return MistakeError(self.id, f"{self.label} {what}")

    def _require(self) -> None:
        if not self.text:
            raise self.mistake("is missing")

    def _number(self, read: Callable[[str, str], float], example: str, *, may_be_zero: bool = False) -> float:
        self._require()
        try:
            value = read(self.label, self.text)
        except ValueError:
            raise self._no_number(example) from None
        if value < 0 or not (value or may_be_zero):
            raise self.mistake("cannot be less than 0" if may_be_zero else "must be more than 0")
        return value

    def _no_number(self, example: str) -> MistakeError:
        return self.mistake(f"must be a number such as {example}, and not “{self.text}”")

    def money(self, *, may_be_zero: bool = False) -> None:
        if self._number(typed_number, _PRICES, may_be_zero=may_be_zero) == math.inf:
            raise self._no_number(_PRICES)

    @property
    def currency(self) -> str | None:
        """That of a price which can be read."""
        try:
            return typed_money(self.label, self.text).currency
        except ValueError:
            return None

    def days(self, example: str, *, may_be_endless: bool = False) -> None:
        if self._number(typed_days, example) == math.inf and not may_be_endless:
            raise self._no_number(example)

    def percent(self) -> float:
        """Without its sign, a number under 1 is a share: nobody has a card for half a percent off."""
        self._require()
        try:
            percent = typed_share(self.label, self.text)
        except ValueError:
            percent = math.nan
        if self.text.endswith("%") or percent < 1:
            percent *= 100
        elif percent == 1:
            raise self.mistake("could be 1% or 100%, so type one of those")
        if not 0 <= percent <= 100:
            raise self.mistake(f"must be from 0 to 100%, and not “{self.text}”")
        return percent

    def day(self) -> date:
        if not self.text:  # A browser sends nothing for a date that does not exist.
            raise self.mistake("is missing, or is no day in the calendar")
        try:
            return typed_date(self.label, self.text)
        except ValueError:
            raise self.mistake(
                f"must be a day in the calendar such as 2027-02-28, and not “{self.text}”"
            ) from None


class Fields:
    def __init__(self, typed: Typed) -> None:
        self._typed = typed

    def texts(self, name: str) -> list[str]:
        return [" ".join(text.split()) for text in self._typed.get(name, [])]

    def text(self, name: str) -> str:
        return next(iter(self.texts(name)), "")

    def any_filled(self, names: Sequence[str]) -> bool:
        return any(map(self.text, names))

    def field(self, name: str, label: str) -> Field:
        return Field(name, label, self.text(name))

    def rows(self, names: Sequence[str]) -> list[tuple[str, ...]]:
        return list(zip_longest(*map(self.texts, names), fillvalue=""))
