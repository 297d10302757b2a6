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
        return without_conditions_on(column, self._options).with_choice({"where": conditions})

    def _with_payees(self, chosen: list[Group]) -> ReadOptions:
        """In the fewest flags. A search stays for as long as something that it found is ticked."""
        others = self._others(chosen)
        named = [group.name for group in chosen if not group.found_by]
        if split := {group.name for group in others} & set(named):
            raise ValueError(f"the other payments to “{min(split)}” can only count along with those found")
        in_use = {search for group in chosen for search in group.found_by}
        if not others or (not in_use and len(others) < len(named)):
            return _picking(self._options, [], [], [group.name for group in others])
        searches = [search for search in searches_of(self._options) if search in in_use]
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
        searches = list(dict.fromkeys([*searches_of(options), *new]))
        if options.names_fares:
            still_out = [name for name in options.not_payee if name not in found]
            return _picking(options, searches, options.payee, still_out)
        ticked = list(dict.fromkeys(group.name for group in chosen))
        return _picking(options, searches, [] if found <= set(ticked) else ticked, [])


def _picking(
    options: ReadOptions, searches: Sequence[Search], payees: Sequence[str], not_payees: Sequence[str]
) -> ReadOptions:
    return replace(
        options,
        railways=None in searches,
        search=[search for search in searches if search is not None],
        payee=payees,
        not_payee=list(dict.fromkeys(not_payees)),
    )
