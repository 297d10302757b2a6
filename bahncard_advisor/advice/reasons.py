"""Why each step is taken. A reason says only what the figures beside it bear out."""

import math
from dataclasses import dataclass

from bahncard_advisor.advice.choices import Choice, Prospects
from bahncard_advisor.advice.prospects import Prospect
from bahncard_advisor.advice.units import Units, chance_text, counted, off, rough_amount
from bahncard_advisor.files.messages import CardName, Message, Remedy, joined

_GIVE_PLANS = Message("If you know your plans, ", Remedy("give --expect SUM", "expect"), ".")


def _days(days: float) -> str:
    return counted(days, "day")


def _richest(prospects: Prospects) -> str | None:
    savings = {name: each.estimate.saving for name, each in prospects.items() if each.saves}
    return max(savings, key=savings.__getitem__, default=None)


def _chance(own: Prospect) -> str:
    return f"The chance that it pays off is {chance_text(own.estimate.chance)}."


@dataclass(frozen=True)
class Reasons:
    """For a `choice` of a card that starts on `day`, against one with `days_left`, or against none."""

    choice: Choice
    units: Units
    day: float
    days_left: float = 0.0

    def for_buying(self, name: str) -> str:
        own = self.choice.prospects[name]
        at_once = "This trip alone pays for the card." if own.pays_at_once else ""
        return joined(" ", [at_once, self._saving(own), self._why_no_other(name)])

    def for_keeping(self) -> str:
        """A holder reads of an upgrade only if the table shows that it saves."""
        left = f"has {_days(self.days_left)} left" if self.days_left < math.inf else "covers every trip"
        return joined(" ", [f"Your card {left}.", self._why_not_today()])

    def for_waiting(self) -> str:
        prospects = self.choice.prospects
        known = {name: each for name, each in prospects.items() if not each.too_short}
        if not known:
            return Message("Your history is too short to tell whether a card would pay off. ", _GIVE_PLANS)
        if not_today := self._why_not_today():
            return not_today
        name = max(known, key=lambda name: (known[name].estimate.chance, known[name].estimate.saving))
        best = known[name]
        which = Message(CardName(name), ", which comes closest,") if len(prospects) > 1 else "the card"
        loses = Message(which, f" would lose {self._amount(best, abs(best.estimate.saving))}")
        if best.by_plan:
            return Message("By your own figure, ", loses, f": {self._sum_against_need(best)}")
        scope = "No card" if len(known) == len(prospects) else "No card that your history can judge"
        return Message(
            f"{scope} is expected to save money: ", loses, f" in {_days(best.days)}. {_chance(best)}"
        )

    def for_having(self, name: str) -> str:
        """For a card that follows the one held."""
        return joined(" ", [self._outcome(name), self._why_no_other(name)])

    def for_not_having(self, name: str) -> str:
        """For the card that the one held would go on as."""
        prospects = self.choice.prospects
        instead = "You can still buy a card later."
        if other := self.choice.card:
            row = self.choice.rows[other]
            saves = f" would save {self._amount(prospects[other], row.saving)}"
            instead = Message(CardName(other), saves, ", with those that follow it." if row.follows else ".")
        elif prospects[name].saves:
            instead = "But a card that you buy once you need it does better."
        return joined(" ", [self._outcome(name), instead])

    def _amount(self, own: Prospect, amount: float) -> str:
        return self.units.money(amount) if own.by_plan else f"about {self.units.rough(amount)}"

    def _outcome(self, name: str) -> str:
        own = self.choice.prospects[name]
        if own.too_short:
            paid = " Its fares would have paid for the card." if name == self.choice.card else ""
            return Message(
                "Your history is too short for a forecast for ", CardName(name), f".{paid} ", _GIVE_PLANS
            )
        saving = own.estimate.saving
        return Message(
            f"By {'your own figure' if own.by_plan else 'your history'}, your full fares come to "
            f"{self._amount(own, own.estimate.spend)} in the {_days(own.days)} from ",
            self.units.day(self.day),
            ". ",
            CardName(name),
            f" takes {off(own.card.beta)} off and costs {self.units.money(own.card.card_cost)}, so it "
            f"{'saves' if saving > 0 else 'loses'} {self._amount(own, abs(saving))}.",
        )

    def _sum_against_need(self, own: Prospect) -> str:
        money = self.units.money
        need = f"it needs {money(own.break_even)}" if own.break_even < math.inf else "yours lasts longer"
        return f"you expect {money(own.estimate.spend)} in {_days(own.days)} with this trip, and {need}."

    def _saving(self, own: Prospect) -> str:
        more = " more than keeping yours" if self.days_left else ""
        saving = self._amount(own, own.estimate.saving) + more
        if own.by_plan:
            return f"By your own figure it saves {saving}: {self._sum_against_need(own)}"
        if own.too_short and own.pays_at_once:
            return "Your history is too short to tell what more it will save."
        if own.too_short:
            return Message(
                f"It takes {self.units.money(own.on_this_trip)} off this trip, and costs "
                f"{self.units.money(own.card.card_cost)}. Your history is too short to put a figure on "
                "the rest, but if you go on travelling it is the better bet. ",
                _GIVE_PLANS,
            )
        low, high = own.estimate.saving_range
        text = (
            f"Expect it to save {saving} in {_days(own.days)}, likely between {rough_amount(low)} and "
            f"{self.units.rough(high)}. {_chance(own)}"
        )
        return text if own.estimate.chance >= 0.5 else f"{text} It can win more than it can lose."

    def _why_no_other(self, name: str) -> str:
        """About the card with the greatest saving in the table, if that is another."""
        prospects = self.choice.prospects
        own = prospects[name]
        rival = _richest({other: each for other, each in prospects.items() if other != name})
        if rival is None or not (own.too_short or prospects[rival].estimate.saving > own.estimate.saving):
            return ""
        other = prospects[rival]
        if own.too_short:
            saving = self._amount(other, other.estimate.saving)
            return Message(CardName(rival), f" would save {saving}, but ends after {_days(other.days)}.")
        drawback = self._with_those_that_follow(name, rival) or self._drawback(other, own)
        return Message(CardName(rival), f" {'saves' if own.by_plan else 'may save'} more, but ", drawback)

    def _with_those_that_follow(self, name: str, rival: str) -> str:
        rows = self.choice.rows
        if rival not in rows or not (follows := rows[name].follows):
            return ""
        own = self.choice.prospects[name]
        return Message(
            "a second " if follows == name else "",
            CardName(follows),
            " follows this card on ",
            self.units.day(self.day + max(own.days, self.days_left)),
            f". With all that follow, you save {self._amount(own, rows[name].saving)} in "
            f"{_days(rows[name].days)}, against {self._amount(own, rows[rival].saving)}.",
        )

    def _drawback(self, other: Prospect, own: Prospect) -> str:
        other_low, _ = other.estimate.saving_range
        own_low, _ = own.estimate.saving_range
        if other.days > own.days and other.estimate.saving / other.days <= own.estimate.saving / own.days:
            return (
                f"takes {_days(other.days)} to do so. Day for day this card saves as much, and a second can "
                "follow it."
            )
        if other_low < own_low:
            return (
                f"is the greater risk: its range starts at {self.units.rough(other_low)}, against "
                f"{self.units.rough(own_low)}."
            )
        return f"ties you for {_days(other.days)}, and you can still choose it after this one."

    def _why_not_today(self) -> str:
        prospects = self.choice.prospects
        if not (name := _richest(prospects)):
            return ""
        best = prospects[name]
        saving = self._amount(best, best.estimate.saving)
        saves = f" would save {saving}{' more as an upgrade today' if self.days_left else ''}, but "
        return Message(CardName(name) if len(prospects) > 1 else "The card", saves, self._why_not_yet(best))

    def _why_not_yet(self, best: Prospect) -> str:
        if best.estimate.chance < 0.5:
            return f"it is more likely to lose money. {_chance(best)}"
        if best.by_plan:
            return "you save more with a card that follows yours."
        if 0 < self.days_left < best.days:
            return "that counts days after yours has run out, which a card that you buy then covers too."
        if best.starts_slowly and best.card.validity < math.inf:
            return (
                f"few of your trips are expected in the next {_days(round(best.days / 4))}, and a card that "
                "starts later wastes fewer days. Ask again at your next trip."
            )
        risk = "" if best.estimate.chance > 0.95 else f" {_chance(best)}"
        longer = ", and the card lasts that much longer" if best.card.validity < math.inf else ""
        return (
            f"it takes just {self.units.money(best.on_this_trip)} off this trip. If you wait for a later "
            f"one, you will know more{longer}.{risk} Ask again at your next trip."
        )
