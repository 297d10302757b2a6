"""A guess that could move much of the total is not made."""

from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message
from bahncard_advisor.files.refusals import AmbiguousError
from bahncard_advisor.files.table import shown

_MUCH = 0.05


def ask_if_much(ledger: Ledger, k: int, doubtful: list[str], question: str) -> None:
    """About the counted rows that have these values in a column. The other rows count either way."""
    table = ledger.table
    counted = list(ledger.kept_cells(k))
    doubtful = [value for value in doubtful if value in counted]
    sure = [value for value in counted if value not in doubtful]
    at_stake = ledger.amounts[table.rows_where(k, doubtful.__contains__) & ledger.kept].sum()
    if not sure or at_stake <= _MUCH * ledger.amounts[ledger.kept].sum():
        return
    some = [[*sure, value] for value in doubtful] if len(doubtful) > 1 else []
    listed = " or ".join(repr(shown(value)[:40]) if value else "nothing" for value in doubtful)
    raise AmbiguousError(
        Message(
            f"cannot tell whether the rows with {listed} under {table.handle(k)!r}, {at_stake:,.2f} in all, "
            f"{question}",
            remedy="choose the values that count with --where",
        ),
        ({"where": [table.condition(k, value) for value in values]} for values in (sure, *some, counted)),
    )
