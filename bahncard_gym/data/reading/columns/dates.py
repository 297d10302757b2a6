"""Which column holds the dates."""

from datetime import date

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.cells.dates import looks_like_date, read_dates, without_clock
from bahncard_gym.data.reading.options import ReadOptions
from bahncard_gym.data.reading.table import Table


def holds_dates(cells: list[str], name: str, options: ReadOptions) -> bool:
    named = bool(words.DATE.search(name))
    filled = [cell for cell in cells if cell]
    dates = sum(looks_like_date(cell, options.date_format, counted=named) for cell in filled)
    return dates > 0 and (named or 2 * dates >= len(filled))


def date_column(table: Table, names: list[str], cells: list[list[str]], dated: list[int]) -> int:
    if not dated:
        raise ValueError(
            f"none of the columns {table.headings} holds dates; give --date-column or --date-format"
        )
    first_rank = [k for k in dated if not words.SECOND_DATE.search(names[k])] or dated
    finest = max(len(set(map(without_clock, cells[k]))) for k in first_rank)
    first_rank = [k for k in first_rank if not _marks_periods(names[k], cells[k], finest)] or first_rank
    best = [k for k in first_rank if words.DATE.search(names[k])] or first_rank
    if len({tuple(map(without_clock, cells[k])) for k in best}) > 1:
        raise ValueError(f"{[table.headings[k] for k in best]} all hold dates; choose one with --date-column")
    return best[0]


def _marks_periods(name: str, cells: list[str], finest: int) -> bool:
    """Whether a column only says in which billing period a row falls, while another has more dates."""
    texts = set(map(without_clock, cells))
    if words.PERIOD.search(name):
        return len(texts) < finest or "period" in name
    if 2 * len(texts) > finest:
        return False
    for order in ("dmy", "mdy"):
        days = read_dates(texts, order)[0].values()
        if any(days and len({date.fromordinal(day + shift).day for day in days}) == 1 for shift in (0, 1)):
            return True
    return False
