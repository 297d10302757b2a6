"""The words that the reader knows. They are all in words.json, where case and accents do not count.

There, `*` stands for any letters, and `_` for a space.
"""

import json
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path

_LISTS = json.loads(Path(__file__).with_name("words.json").read_text(encoding="utf-8"))
_ONLY_LETTERS = bytes(c if c == 10 or c > 127 or chr(c).isalpha() else 32 for c in range(256))


def plain(text: str) -> str:
    """Lower case, with single spaces and no accents or invisible marks."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(text.casefold().split())


def heading(text: str) -> str:
    """A heading's words: "UnblendedCost (USD)" becomes "unblended cost usd"."""
    return " ".join(re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z][a-z])", " ", text))))


def letters_of(lines: str) -> str:
    """Lines of plain words, with spaces in the place of digits and signs. Quick enough for a whole column."""
    lines = lines.casefold()
    if not lines.isascii():
        lines = re.sub("[\u0300-\u036f\u200b-\u200f]+", "", unicodedata.normalize("NFKD", lines))
    return without_signs(lines)


def without_signs(lines: str) -> str:
    """With spaces in the place of digits, and of the signs of ASCII."""
    return lines.encode(errors="replace").translate(_ONLY_LETTERS).decode()


def _listed(group: str, name: str) -> list[str]:
    return plain(" ".join(_LISTS[group][name])).split()


class Words:
    """Finds any of some words or phrases in plain text."""

    def __init__(self, group: str, *names: str) -> None:
        entries = [entry for name in names for entry in _listed(group, name)]
        self._source = "|".join(entries).replace("*", r"\w*").replace("_", " +")
        keys = [max(entry.split("_"), key=len) for entry in entries]
        self._whole = {key for key in keys if "*" not in key}
        self._fragments = {key.strip("*") for key in keys if "*" in key}

    def search(self, text: str) -> bool:
        return re.search(rf"\b(?:{self._source})\b", text) is not None

    def fullmatch(self, text: str) -> bool:
        return re.fullmatch(self._source, text) is not None

    def without(self, text: str) -> str:
        return re.sub(rf"\b(?:{self._source})\b", "", text)

    def clues(self, vocabulary: set[str], joined: str) -> set[str]:
        """Those words of a column, also given as one text, of which a match must hold one."""
        fragments = [each for each in self._fragments if each in joined]
        return (self._whole & vocabulary) | {
            word for each in fragments for word in vocabulary if each in word
        }


DATE, SECOND_DATE, PERIOD = (Words("headings", name) for name in ("date", "second_date", "period"))
AMOUNT, NOT_AMOUNT, BILLED = (Words("headings", name) for name in ("amount", "not_amount", "billed"))
SPENDING, DEBITS, BALANCE = (Words("headings", name) for name in ("spending", "debits", "balance"))
FARE = Words("headings", "fare")
FOREIGN = Words("headings", "foreign")
MINOR_AMOUNT = Words("headings", "foreign", "minor_amount")
CURRENCY, STATUS, PAYEE = (Words("headings", name) for name in ("currency", "status", "payee"))
NAME, NOT_PAYEE, NUMBER = (Words("headings", name) for name in ("name", "not_payee", "number"))
ID, OWN_NUMBER = (Words("headings", name) for name in ("id", "own_number"))
DIRECTION = Words("headings", "direction")
QUANTITY = Words("headings", "quantity")
KIND = Words("headings", "kind")
OF_AN_ACCOUNT, OF_A_CARD = (Words("headings", name) for name in ("of_an_account", "of_a_card"))
NOT_DIRECTION = Words("headings", "not_direction")
DESCRIPTION, DISCOUNT, CONDITIONS = (
    Words("headings", name) for name in ("description", "discount", "conditions")
)
ENGLISH = Words("calendar", "english_headings")

TOTAL, SUMMARY, A_BALANCE = (Words("cells", name) for name in ("total", "any_total", "balance"))
CONDITION, INCOME = (Words("cells", name) for name in ("condition", "income"))
CREDIT = Words("cells", "refund", "top_up")
REFUND = Words("cells", "refund", "reversal")
REVERSAL = Words("cells", "reversal")
PAYING_IN = Words("cells", "top_up", "repayment")
MONEY_BACK = Words("cells", "refund", "top_up", "repayment")
TRAVEL = Words("cells", "travel")
TICKET, SAVER, SPLIT = (Words("cells", name) for name in ("ticket", "saver", "split"))
RAILWAYS = {name: Words("railways", name) for name in _LISTS["railways"] if name != "no_fares"}
NO_FARES = Words("railways", "no_fares")  # What else a railway's name may stand beside.
HOLD, RELEASE = (Words("cells", name) for name in ("hold", "release"))
TURNOVER = Words("cells", "turnover")
PAGE = Words("cells", "page")
MAYBE_MONEY_BACK = Words("cells", "refund", "top_up", "repayment", "maybe_repayment")
VOID, PENDING, SETTLED = (Words("cells", name) for name in ("void", "pending", "settled"))
CARD = Words("cells", "card")
WITH_CARD, WITHOUT_CARD = (Words("cells", name) for name in ("with_card", "without_card"))
PASS, SUBSCRIPTION, WITH_PASS = (Words("cells", name) for name in ("pass", "subscription", "with_pass"))

DEBIT_MARKS, CREDIT_MARKS, UNSURE_DEBIT_MARKS, UNSURE_CREDIT_MARKS = (
    frozenset(_listed("marks", name)) for name in ("debit", "credit", "unsure_debit", "unsure_credit")
)
NEUTRAL_MARKS = frozenset(_listed("marks", "neutral"))
NOTHING = tuple(_listed("cells", "nothing"))
CURRENCY_CODES = tuple(map(str.upper, _listed("currencies", "codes")))
WITHOUT_CENTS = frozenset(" ".join(_LISTS["currencies"]["without_cents"]).upper().split())
CURRENCY_SIGNS: dict[str, str] = _LISTS["currency_signs"]
# Beside a number, more is a currency than in a heading or a cell of its own: "Fr" may be Friday there.
CURRENCY_NAMES = CURRENCY_SIGNS | {
    name: code for code, names in _LISTS["currency_names"].items() for name in names.upper().split()
}
SHARING_A_SIGN = {sign: codes.split() for sign, codes in _LISTS["currencies"]["sharing_a_sign"].items()}

MONTHS = {
    spelling: number
    for number, names in enumerate(_LISTS["months"], 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"  # Both juin and juillet.
}
WEEKDAYS = frozenset(
    name[:length] for name in _listed("calendar", "weekdays") for length in (2, 3, 4, 5, None)
)
DAYS_IN = {
    name: days
    for unit, days in (("days", 1), ("weeks", 7), ("months", 365 / 12), ("years", 365))
    for name in _listed("calendar", unit)
}
DATE_FILLERS = frozenset(_listed("calendar", "fillers"))


def currency_in(text: str) -> str | None:
    """The currency that a heading names, as in "Betrag (€)"."""
    names = (CURRENCY_SIGNS.get(each, each) for each in re.findall(r"[A-Z]+|[€£$円₩원₫]", text.upper()))
    return next((name for name in names if name in CURRENCY_CODES), None)


def currencies_of(cells: Collection[str]) -> set[str]:
    """The currencies of a column that holds nothing else; otherwise none."""
    codes = {CURRENCY_SIGNS.get(cell.upper(), cell.upper()) for cell in cells if cell}
    known = codes & set(CURRENCY_CODES)
    return (
        codes
        if 2 * len(known) >= len(codes) and all(re.fullmatch("[A-Z]{3}", code) for code in codes)
        else set()
    )
