"""Which files are of one account: by its number, or else by the payments on the days that they share."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from bahncard_advisor.files import limits
from bahncard_advisor.files.payments.sources import Key, Number, Source

_NEARLY_ALL = 0.9
_ENOUGH = 3  # Fewer payments may well agree by chance.


@dataclass(eq=False)
class Account:
    """`counts` has the most debits that one file has, for each day and amount."""

    sources: list[Source]
    last: int = 0
    numbers: set[Number] = field(default_factory=set)
    counts: Counter[Key] = field(default_factory=Counter)
    daily: Counter[int] = field(default_factory=Counter)
    is_guessed: bool = False  # Whether only their payments say that the files are of one account.

    @classmethod
    def of(cls, source: Source) -> "Account":
        numbers = {source.number} if source.number else set()
        debits = [(day, amount, stream) for day, amount, stream in source.keys if amount > 0]
        return cls([source], source.last, numbers, Counter(debits), Counter(day for day, _, _ in debits))

    def take(self, other: "Account") -> None:
        self.sources += other.sources
        self.last = max(self.last, other.last)
        self.numbers |= other.numbers
        self.is_guessed |= other.is_guessed
        for key, count in other.counts.items():
            if (more := count - self.counts[key]) > 0:
                day, _, _ = key
                self.counts[key] = count
                self.daily[day] += more

    def differs_from(self, other: "Account") -> bool:
        """By their numbers. Those that are related have made one account already."""
        pairs = ((own, their) for own in self.numbers for their in other.numbers)
        return any(own.differs_from(their) or (own.is_readable and their.is_readable) for own, their in pairs)


def accounts_of(sources: list[Source], *, are_separate: bool) -> list[Account]:
    """That files `are_separate` overrules their payments, unless it may be said of other files."""
    if len(sources) == 1:
        return [Account(sources)]
    accounts = list(_Search(sources, by_payments=True).accounts)
    if are_separate and any(each.is_guessed for each in accounts) and not _share_days(accounts):
        return list(_Search(sources, by_payments=False).accounts)
    return accounts


def _share_days(accounts: list[Account]) -> bool:
    spans = sorted((min(source.first for source in each.sources), each.last) for each in accounts)
    return any(first <= last for (_, last), (first, _) in pairwise(spans))


class _Search:
    """Each source in turn joins the accounts that it is of. None of them starts after it."""

    def __init__(self, sources: list[Source], *, by_payments: bool) -> None:
        self._by_payments = by_payments
        self._by_form: dict[str, dict[Number, Account]] = defaultdict(dict)
        self._holders: dict[Key, dict[str | None, list[Account]]] = defaultdict(dict)  # By a number's form.
        self._merged_into: dict[Account, Account] = {}
        self.accounts: dict[Account, None] = {}
        for source in sources:
            self._place(source)

    def _place(self, source: Source) -> None:
        new = Account.of(source)
        same = self._by_number(source.number) if source.number else []
        for account in self._lookalikes(source, new) if self._by_payments else ():
            is_open = account not in same and not any(map(account.differs_from, (new, *same)))
            if is_open and _agree(account, new, source.first, min(source.last, account.last)):
                same.append(account)
                new.is_guessed = True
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
        own_form = source.number.form if source.number else ""
        found: dict[Account, None] = {}
        for key in new.counts:
            for form, holders in self._holders.get(key, {}).items():
                if form != own_form:
                    found.update(dict.fromkeys(holders))
        accounts = list(dict.fromkeys(map(self._current, found)))
        limits.check_lookalikes(len(accounts), source.part.name)
        return accounts


def _agree(account: Account, new: Account, start: int, end: int) -> bool:
    """Whether both have nearly all the payments that either has on these days."""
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
    agreeing = common.total()
    return agreeing >= _ENOUGH and 2 * agreeing >= _NEARLY_ALL * (2 * agreeing + others)
