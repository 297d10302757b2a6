"""Which files are of one account: by its number, or else by the payments on the days that they share."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import islice

from bahncard_advisor.files import limits
from bahncard_advisor.files.columns.dates import USUAL_DAYS_TO_SETTLE
from bahncard_advisor.files.messages import Message
from bahncard_advisor.files.payments.sources import Key, Number, Source
from bahncard_advisor.files.refusals import AmbiguousError

SAME = "same"
SEPARATE = "separate"
_NEARLY_ALL = 0.9
_NEARLY_NONE = 0.1
_ENOUGH = 3  # Fewer payments may well agree by chance.
_MOST_SHIFTED = 0.8
_TRIED = 100  # Of a file's payments, for a shift of the days.


@dataclass(eq=False)
class Account:
    """`counts` has the most payments that one file has, for each day and amount."""

    sources: list[Source]
    last: int = 0
    numbers: set[Number] = field(default_factory=set)
    layouts: set[str] = field(default_factory=set)
    counts: Counter[Key] = field(default_factory=Counter)
    daily: Counter[int] = field(default_factory=Counter)
    is_guessed: bool = False  # Whether only their payments say that the files are of one account.

    @classmethod
    def of(cls, source: Source) -> "Account":
        numbers = {source.number} if source.number else set()
        daily = Counter(day for day, _, _ in source.keys)
        return cls([source], source.last, numbers, {source.layout}, Counter(source.keys), daily)

    def take(self, other: "Account") -> None:
        self.sources += other.sources
        self.last = max(self.last, other.last)
        self.numbers |= other.numbers
        self.layouts |= other.layouts
        self.is_guessed |= other.is_guessed
        for key, count in other.counts.items():
            if (more := count - self.counts[key]) > 0:
                day, _, _ = key
                self.counts[key] = count
                self.daily[day] += more

    def differs_from(self, other: "Account") -> bool:
        return any(own.differs_from(their) for own in self.numbers for their in other.numbers)


def accounts_of(sources: list[Source], answer: str | None) -> list[Account]:
    """`answer` settles what the payments leave open. If they leave nothing open, it overrules them."""
    if len(sources) == 1:
        return [Account(sources)]
    search = _Search(sources, answer)
    if answer and not search.has_asked:
        search = _Search(sources, answer, overrules=True)
    return list(search.accounts)


class _Search:
    """Each source in turn joins the accounts that it is of. None of them starts after it."""

    def __init__(self, sources: list[Source], answer: str | None, *, overrules: bool = False) -> None:
        self._answer = answer
        self._overrules = overrules
        self._has_layouts = len({source.layout for source in sources}) > 1
        self._by_form: dict[str, dict[Number, Account]] = defaultdict(dict)
        self._holders: dict[Key, dict[str | None, list[Account]]] = defaultdict(dict)  # By a number's form.
        self._merged_into: dict[Account, Account] = {}
        self.accounts: dict[Account, None] = {}
        self.has_asked = False
        for source in sources:
            self._place(source)

    def _place(self, source: Source) -> None:
        new = Account.of(source)
        same = self._by_number(source.number) if source.number else []
        for account in self._lookalikes(source, new):
            is_open = account not in same and not any(map(account.differs_from, (new, *same)))
            if is_open and self._verdict(account, source, new) == SAME:
                same.append(account)
                new.is_guessed |= self._answer is None
        home, *others = (*same, new)
        fresh = [key for key in new.counts if home is new or key not in home.counts]
        for other in others:
            home.take(other)
            self._merged_into[other] = home
            self.accounts.pop(other, None)
        self.accounts[home] = None
        form = source.number.form if source.number else None
        for key in fresh:
            self._holders[key].setdefault(form, []).append(home)
        if source.number:
            self._by_form[source.number.form][source.number] = home

    def _current(self, account: Account) -> Account:
        while account in self._merged_into:
            account = self._merged_into[account]
        return account

    def _by_number(self, number: Number) -> list[Account]:
        if known := self._by_form[number.form].get(number):
            return [self._current(known)]
        related = {
            self._current(account)
            for form, accounts in self._by_form.items()
            if form != number.form
            for other, account in accounts.items()
            if number.is_within(other) or other.is_within(number)
        }
        fitting = [each for each in related if not any(map(number.differs_from, each.numbers))]
        return fitting if len(fitting) == 1 else []

    def _lookalikes(self, source: Source, new: Account) -> list[Account]:
        """Those with a payment like one of the source's, unless the form of their numbers decides."""
        keys = list(new.counts)
        if self._has_layouts:
            keys += [near for key in keys[:_TRIED] for near in shifted(key)]
        own_form = source.number.form if source.number else ""
        found: dict[Account, None] = {}
        for key in keys:
            for form, holders in self._holders.get(key, {}).items():
                if form != own_form:
                    found.update(dict.fromkeys(holders))
        accounts = list(dict.fromkeys(map(self._current, found)))
        limits.check_lookalikes(len(accounts), source.part.name)
        return accounts

    def _verdict(self, account: Account, source: Source, new: Account) -> str | None:
        if self._overrules:
            return self._answer
        if source.number and source.number.is_readable and any(each.is_readable for each in account.numbers):
            return SEPARATE
        end = min(source.last, account.last)
        agreeing, others = _compared(account, new, source.first, end)
        if agreeing >= _ENOUGH and 2 * agreeing >= _NEARLY_ALL * (2 * agreeing + others):
            return SAME
        if source.layout not in account.layouts and _are_shifted(account, new, end):
            evidence = "their payments agree in amount, but are some days apart"
        elif 2 * agreeing <= _NEARLY_NONE * (2 * agreeing + others):
            return SEPARATE
        else:
            evidence = (
                f"they have {agreeing:,} {'payment' if agreeing == 1 else 'payments'} of the same day and "
                f"amount, and {others:,} that only one has"
            )
        self.has_asked = True
        if self._answer is None:
            other = max(account.sources, key=lambda each: each.last)
            days = " to ".join(str(date.fromordinal(day)) for day in sorted({source.first, end}))
            raise AmbiguousError(
                Message(
                    f"cannot tell whether {other.part.name} and {source.part.name} are of one account: "
                    f"on the days that they share ({days}), {evidence}",
                    remedy="give --accounts same or --accounts separate",
                ),
                ({"accounts": each} for each in (SAME, SEPARATE)),
            )
        return self._answer


def shifted(key: Key) -> list[Key]:
    """The same payment on the days around, the nearest first. One format may give the value date."""
    day, amount, stream = key
    gaps = range(1, USUAL_DAYS_TO_SETTLE + 1)
    return [(day + side * gap, amount, stream) for gap in gaps for side in (-1, 1)]


def _compared(account: Account, new: Account, start: int, end: int) -> tuple[int, int]:
    """How many payments of these days both have, and how many only one has."""
    common: Counter[int] = Counter()
    for key, count in new.counts.items():
        day, _, _ = key
        common[day] += min(count, account.counts[key])
    days = range(start, end + 1) if end - start < len(account.daily) else {*account.daily, *new.daily}
    others = 0
    for day in days:
        only_old = account.daily[day] - common[day]
        only_new = new.daily[day] - common[day]
        if day in (start, end):  # An export may stop partway through a day.
            others += 2 * min(only_old, only_new)
        elif start < day < end:
            others += only_old + only_new
    return common.total(), others


def _are_shifted(account: Account, new: Account, end: int) -> bool:
    tried = list(islice((key for key in new.counts if key[0] <= end), _TRIED))
    found = [key for key in tried if any(near in account.counts for near in (key, *shifted(key)))]
    amounts = {amount for _, amount, _ in found}
    return len(amounts) >= _ENOUGH and len(found) >= _MOST_SHIFTED * len(tried)
