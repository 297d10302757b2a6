"""Whom each payment went to, by a name without booking numbers."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_gym.support.arrays import Flags, Indices

_GLUED_NUMBER = re.compile(r"\b([A-Z]?[a-z]{3,})[0-9]+\b")
_CODE = re.compile(r"(?<![A-Za-z0-9])[A-Za-z]*[0-9][A-Za-z0-9]*")
_JOINING_SIGNS = "#*/:;,._-"
CUT_LENGTH = 20  # No format cuts a name to less.


class Payees:
    """Their `names`, and for each row of the ledgers the number of its payment's among them.

    `counted_as` has the row that stands for each row's payment, which goes by its commonest spelling.
    """

    def __init__(self, ledgers: list[Ledger], counted_as: Indices) -> None:
        self.names: list[str] = []
        self._by_key: dict[str, int] = {}
        self._counted_as = counted_as
        cells = [_payee_cell(ledger, row) for ledger in ledgers for row in range(len(ledger.kept))]
        by_cell = {cell: self._number(cell) for cell in dict.fromkeys(cells)}
        written = np.array([by_cell[cell] for cell in cells])
        spellings: dict[int, set[int]] = defaultdict(set)
        for row in np.flatnonzero(counted_as != np.arange(len(cells))).tolist():
            spellings[counted_as[row]] |= {written[row], written[counted_as[row]]}
        keys = list(self._by_key)
        self._uncut = _uncut(keys, list(spellings.values()))
        self._spelled = self._uncut[written]
        counts = Counter(self._spelled.tolist())
        chosen = self._spelled.copy()
        for row, numbers in spellings.items():
            whole = self._uncut[list(numbers)].tolist()
            chosen[row] = max(whole, key=lambda number: (bool(keys[number]), counts[number], keys[number]))
        self.numbers: Indices = chosen[counted_as]

    def _number(self, cell: str) -> int:
        """A name keeps its digits until it is seen with others, as they may belong to it."""
        number = self._by_key.setdefault(name_key(cell), len(self.names))
        if number == len(self.names):
            self.names.append(_printable(cell))
        else:
            self.names[number] = short_name(self.names[number])
        return number

    def knows(self, name: str) -> bool:
        return name_key(name) in self._by_key

    def rows_to(self, names: Sequence[str]) -> Flags:
        """A name that no payment goes by may still be another spelling of some."""
        wanted = self._uncut[[self._by_key[name_key(name)] for name in names if self.knows(name)]]
        by_spelling = np.isin(self._spelled, np.setdiff1d(wanted, self.numbers))
        return np.isin(self.numbers, wanted) | np.isin(self._counted_as, self._counted_as[by_spelling])


def _payee_cell(ledger: Ledger, row: int) -> str:
    """From the likeliest column that is filled."""
    cells = (ledger.table.column(k)[row] for k in ledger.name_columns)
    return next(filter(None, cells), "")


def _printable(cell: str) -> str:
    text = cell if cell.isprintable() else "".join(char if char.isprintable() else " " for char in cell)
    return " ".join(text.split())


def short_name(cell: str) -> str:
    """ "DB Vertrieb GmbH 7K3X-19" becomes "DB Vertrieb GmbH". A name that is all codes keeps its letters."""
    text = _printable(cell)
    for shortened in (_CODE.sub(" ", _GLUED_NUMBER.sub(r"\1", text)), re.sub("[0-9]+", " ", text)):
        pieces = [piece for piece in shortened.split() if piece.strip(_JOINING_SIGNS)]
        if any(map(str.isalpha, shortened)):
            return " ".join(pieces).strip(_JOINING_SIGNS.replace(".", ""))
    return text


def name_key(name: str) -> str:
    """Equal for names that differ only in case, accents, signs and booking numbers."""
    return " ".join(re.findall(r"[^\W_]+", words.plain(short_name(name))))


def _uncut(keys: list[str], spellings: list[set[int]]) -> Indices:
    """For each name its own number, or that of the one name that it is seen to be the start of."""
    longer = defaultdict(set)
    for numbers in set(map(frozenset, spellings)):
        longest = max(numbers, key=lambda number: len(keys[number]))
        for number in numbers - {longest}:
            if len(keys[number]) >= CUT_LENGTH and keys[longest].startswith(keys[number]):
                longer[number].add(longest)
    uncut = np.arange(len(keys))
    for number in sorted(longer, key=lambda number: -len(keys[number])):
        if len(whole := set(uncut[list(longer[number])])) == 1:
            uncut[number] = whole.pop()
    return uncut
