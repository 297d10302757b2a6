"""Step 2's list of payees: from its ticks and searches to the reader's options."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from bahncard_advisor.files.groups import Group, Groups, Search, searches_of, without_conditions_on
from bahncard_advisor.files.ledger import FEW
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.possible import Tally
from bahncard_advisor.files.table import condition

_MOST_LISTED = 1000


@dataclass(frozen=True)
class Line:
    """One tick. It is for one group, or `is_for_rest`: for those that the list has no room for."""

    groups: Sequence[Group]
    is_for_rest: bool = False

    @property
    def is_counted(self) -> bool:
        return self.groups[0].is_counted

    @cached_property
    def tally(self) -> Tally:
        return Tally.sum([group.tally for group in self.groups])


class Ticks:
    """By a `column`'s values, or without one by the payees of all files."""

    def __init__(self, groups: Groups, column: str | None, options: ReadOptions) -> None:
        self.column = column
        self._options = options
        self._groups = groups
        listed = groups.by(column)[:_MOST_LISTED]
        unlisted = groups.by(column)[_MOST_LISTED:]
        self.lines = [Line([group]) for group in listed]
        for is_counted in (True, False):
            if rest := [group for group in unlisted if group.is_counted == is_counted]:
                self.lines.append(Line(rest, is_for_rest=True))
        self.found_lines = {group.name: number for number, group in enumerate(listed) if group.found_by}

    @property
    def counted(self) -> set[int]:
        return {number for number, line in enumerate(self.lines) if line.is_counted}

    def options(self, ticked: Collection[int], searches: Sequence[Search]) -> ReadOptions:
        """With which just these lines count, and what the new searches find."""
        chosen = [group for number in sorted(ticked) for group in self.lines[number].groups]
        if not chosen and not (searches and self.column is None):
            raise ValueError("tick one at least")
        options = self._options
        if set(ticked) != self.counted:
            options = (
                self._with_payees(chosen) if self.column is None else self._with_values(self.column, chosen)
            )
        if not searches:
            return options
        if self.column is not None:
            chosen = [group for group in self._groups.by(None) if group.is_counted]
        return self._with_searches(options, chosen, searches)

    def _others(self, chosen: list[Group]) -> list[Group]:
        known = set(chosen)
        return [group for group in self._groups.by(self.column) if group not in known]

    def _with_values(self, column: str, chosen: list[Group]) -> ReadOptions:
        keeping = [condition(column, group.name) for group in chosen]
        dropping = [condition(column, group.name, negated=True) for group in self._others(chosen)]
        # A condition on a status or a kind also lets in the values that the reader had left out by itself.
        has_few = bool(dropping) and len(self.lines) <= FEW
        conditions = keeping if has_few or len(keeping) <= len(dropping) else dropping
        options = as_confirmed(self._groups, self._options) if self.counted else _everyone(self._options)
        return without_conditions_on(column, options).with_choice({"where": conditions})

    def _with_payees(self, chosen: list[Group]) -> ReadOptions:
        """In the fewest flags. A search stays for as long as something that it found is ticked."""
        others = self._others(chosen)
        named = [group.name for group in chosen if not group.found_by]
        if split := {group.name for group in others} & set(named):
            raise ValueError(f"the other payments to “{min(split)}” can only count along with those found")
        in_use = {search for group in chosen for search in group.found_by}
        if not others:
            return _everyone(self._options)
        if not in_use and len(others) < len(named):
            return _picking(self._options, [], [], [group.name for group in others])
        searches = [search for search in self._groups.searches if search in in_use]
        return _picking(
            self._options, searches, named, [each.name for each in others if each.found_by & in_use]
        )

    def _with_searches(self, options: ReadOptions, chosen: list[Group], new: Sequence[Search]) -> ReadOptions:
        """They add to what is ticked. But where that is most, and they find no more, they narrow it down."""
        found: set[str] = set()
        for search in new:
            names = self._groups.names_found_by(search)
            if not names:
                raise ValueError(f"no payee or purpose contains “{search or 'a known railway'}”")
            found |= names
        options = as_confirmed(self._groups, options)
        searches = list(dict.fromkeys([*searches_of(options), *new]))
        if options.names_fares:
            still_out = [name for name in options.not_payee if name not in found]
            return _picking(options, searches, options.payee, still_out)
        ticked = list(dict.fromkeys(group.name for group in chosen))
        return _picking(options, searches, [] if found <= set(ticked) else ticked, [])


def as_confirmed(groups: Groups, options: ReadOptions) -> ReadOptions:
    """With the reader's own picks spelled out, so that they hold whichever cards are chosen."""
    if options.picks_payees or not groups.searches:
        return options
    counted = [group for group in groups.by(None) if group.is_counted]
    return _picking(options, [None], [group.name for group in counted if not group.found_by], [])


def as_named(groups: Groups, options: ReadOptions, column: str | None) -> ReadOptions:
    """With what counts in the place of "all but these", so that nothing new in another file does."""
    if column and any(each.startswith(f"{column}!=") for each in options.where):
        keeping = [condition(column, group.name) for group in groups.by(column) if group.is_counted]
        options = without_conditions_on(column, options).with_choice({"where": keeping})
    if options.names_fares or not options.picks_payees:
        return options
    return _picking(options, [], [group.name for group in groups.by(None) if group.is_counted], [])


def _everyone(options: ReadOptions) -> ReadOptions:
    return replace(_picking(options, [], [], []), all_payees=True)


def without_ticks(options: ReadOptions, column: str | None) -> ReadOptions:
    return _picking(without_conditions_on(column, options) if column else options, [], [], [])


def _picking(
    options: ReadOptions, searches: Sequence[Search], payees: Sequence[str], not_payees: Sequence[str]
) -> ReadOptions:
    return replace(
        options,
        all_payees=False,
        railways=None in searches,
        search=[search for search in searches if search is not None],
        payee=payees,
        not_payee=list(dict.fromkeys(not_payees)),
    )
