"""The one table that every statement becomes."""

from typing import NamedTuple

BOOKED = "booked"
REVERSAL = "a credit's reversal"  # It is a debit, but no spending.
PENDING = "pending"
WITHDRAWN = "withdrawn by the bank"
REPEATED = "in a statement that comes twice"


class Entry(NamedTuple):
    """Dates are ISO, and `amount` is from `amount_cell`. What is neither stays as it was written."""

    date: str
    payee: str
    description: str
    amount: str
    currency: str
    account: str
    other_date: str  # The value date; in OFX, the day of the purchase.
    status: str
    other_name: str  # Of the payee, such as that of the payment service before it.
    id: str  # The bank's own.


HEADINGS = [name.replace("_", " ").capitalize() for name in Entry._fields]
DATE = Entry._fields.index("date")
PAYEE = Entry._fields.index("payee")
DESCRIPTION = Entry._fields.index("description")
AMOUNT = Entry._fields.index("amount")
CURRENCY = Entry._fields.index("currency")
ACCOUNT = Entry._fields.index("account")
STATUS = Entry._fields.index("status")
OTHER_NAME = Entry._fields.index("other_name")
ID = Entry._fields.index("id")


def as_reversal(description: str) -> str:
    """For a credit that the bank marks as one. By that word it finds its debit, though it names no payee."""
    return f"Reversal {description}".strip()


def amount_cell(digits: str, *, is_debit: bool) -> str:
    """Money out is negative. `digits` has a decimal point or none."""
    return f"{'-' if is_debit else ''}{digits}"
