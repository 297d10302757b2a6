"""From a traveller's situation to the steps, each with its reason."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from bahncard_advisor.advice import choices, telling
from bahncard_advisor.advice.cheapest import cheapest_steps
from bahncard_advisor.advice.plans import Expectation, PlannedTrips, Plans
from bahncard_advisor.advice.prospects import Prospect, as_held, prospects_for
from bahncard_advisor.advice.reasons import Reasons
from bahncard_advisor.advice.record import usual_fare, with_trip
from bahncard_advisor.advice.steps import Step, buying
from bahncard_advisor.advice.tariff import Tariff, Term
from bahncard_gym.problem.stream import Stream


@dataclass(frozen=True)
class Situation:
    """`past` is all that happened up to `until`. The trip of `today` has this `fare`."""

    past: Stream
    until: float
    today: float
    fare: float
    plans: Plans | None
    held: Term | None
    tariff: Tariff

    @cached_property
    def prospects(self) -> dict[str, Prospect]:
        """For cards that are bought today."""
        return prospects_for(self._with_todays_trip, self.tariff, self.held, self.plans)

    @cached_property
    def later_prospects(self) -> dict[str, Prospect]:
        """For those that start once the card held has ended, if it ends. It can itself be had again."""
        if self.held is None or self.held.end == math.inf:
            return {}
        cards = dict(self.tariff.cards)
        if following := self.tariff.renewed(self.held):
            cards[following.name] = following.card
        else:
            cards.setdefault(self.held.name, self.held.card)
        plans = self.plans and self.plans.after(self.held.end - self.today)
        tariff = replace(self.tariff, cards=cards)
        return prospects_for(self._with_last_trip, tariff, None, plans, from_next_day=True)

    @cached_property
    def _with_todays_trip(self) -> Stream:
        return with_trip(self.past, self.until, self.today, self.fare)

    @cached_property
    def _with_last_trip(self) -> Stream:
        """A usual one on the last day of the card held."""
        last_day = max(self.held.end - 1, self.today) if self.held else self.today
        return with_trip(self.past, self.until, last_day, usual_fare(self.past) or self.fare)

    def plan(self) -> tuple[list[Step], list[telling.Told]]:
        held = self.held
        if isinstance(self.plans, PlannedTrips):
            steps = cheapest_steps(self.plans, self.tariff, held)
            return steps, telling.for_planned_trips(steps, held, self.plans, self.tariff)
        if self.plans:
            choice = choices.by_sum(self.prospects, self.plans, as_held(held))
        else:
            choice = choices.for_this_trip(self.prospects, self._with_todays_trip, as_held(held))
        now = Reasons(choice, self.tariff.units, self.today, held.end - self.today if held else 0.0)
        if held and not choice.card:
            return self._plan_of_a_holder(held, now)
        steps = [buying(self.tariff.bought(choice.card, self.today), held)] if choice.card else []
        return steps, [telling.for_today(steps, self.tariff, now)]

    def _plan_of_a_holder(self, held: Term, now: Reasons) -> tuple[list[Step], list[telling.Told]]:
        """Who does not upgrade today."""
        if held.end == math.inf:
            return [], telling.for_a_holder([], held, self.tariff, now, None)
        if isinstance(self.plans, Expectation):
            choice = choices.by_sum(self.later_prospects, self.plans.after(now.days_left), None)
        else:
            choice = choices.by_forecast(self.later_prospects, self._with_last_trip)
        choice = choices.rather_renewed(choice, self.tariff.renewed(held))
        steps = choices.steps_at_the_end(held, choice, self.tariff)
        later = Reasons(choice, self.tariff.units, held.end)
        return steps, telling.for_a_holder(steps, held, self.tariff, now, later)
