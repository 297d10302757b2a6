"""Banks' standard formats. They say what each field means, so nothing in them is guessed."""

from bahncard_gym.data.reading.formats.rows import Grid
from bahncard_gym.data.reading.statements import camt, mt940, ofx

__all__ = ["statement_grid"]

_START = 20_000  # Of a file, where its format shows.


def statement_grid(text: str) -> Grid | None:
    """None if the text is in none of these formats."""
    for module in (ofx, camt, mt940):
        if module.MARK.search(text[:_START]):
            grid: Grid = module.read(text)
            return grid
    return None
