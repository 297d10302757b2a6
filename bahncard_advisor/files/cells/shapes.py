"""A column may hold a million different timestamps or amounts, but it spells them in few ways."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, repeat
from operator import getitem

import numpy as np

from bahncard_gym.support.arrays import Flags, Indices

# 0 stays apart, since 0,123 has a decimal comma and 1,123 may not.
_DIGITS_ALIKE = bytes.maketrans(b"23456789", b"11111111")


class Shapes:
    """Groups cells that differ only in their digits, so that one example is parsed for each group."""

    def __init__(self, cells: Sequence[str]) -> None:
        numbers: dict[bytes, int] = defaultdict(count().__next__)
        shapes = map(bytes.translate, map(str.encode, cells), repeat(_DIGITS_ALIKE))
        self._groups: Indices = np.fromiter(map(numbers.__getitem__, shapes), np.int64, len(cells))
        _, firsts = np.unique(self._groups, return_index=True)
        self.examples = [cells[k] for k in firsts.tolist()]

    def spread(self, facts: Sequence[bool]) -> Flags:
        """From a fact about each example to the same about each cell."""
        return np.array(facts, np.bool_)[self._groups]

    def cut(self, cells: Sequence[str], spans: Sequence[slice]) -> Iterator[str]:
        """The part of each cell that its example's span marks."""
        return map(getitem, cells, map(spans.__getitem__, self._groups.tolist()))
