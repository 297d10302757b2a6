"""The verdict's reason in words. It says only what the figures beside it bear out."""

import math
from collections.abc import Mapping

from bahncard_advisor.advice.holding import Holding
from bahncard_advisor.advice.plans import BestPlan, PlannedTrips, Plans
from bahncard_advisor.advice.players import Held
from bahncard_advisor.advice.prospects import Prospect
from bahncard_advisor.files.messages import CardName, Message, Remedy, joined

_GIVE_PLANS = Message("If you know your plans, ", Remedy("give --expect SUM", "expect"), ".")


def chance_text(chance: float) -> str:
    """The forecast's tails are not known to the last percent."""
    if chance > 0.95:
        return "over 95%"
    if chance < 0.05:
        return "under 5%"
    return f"{math.floor(100 * chance + 1e-9)}%"


def rough_amount(amount: float) -> str:
    """A forecast amount. One near 0 keeps its cents, and so its sign."""
    return f"{round(amount):,}" if abs(amount) >= 1 else f"{amount:.2f}"


def reason(buy: str | None, prospects: Mapping[str, Prospect], held: Held | None, *, by_plan: bool) -> str:
    if buy:
        own = prospects[buy]
        more = " more than keeping your card" if held else ""
        sentences = [
            "This trip alone pays for the card." if own.pays_at_once else "",
            _planned_saving(own, more) if by_plan else _forecast_saving(own, more),
            _why_no_other(own, prospects, by_plan),
        ]
    else:
        open_to_buy = {name: each for name, each in prospects.items() if each.can_buy}
        if not open_to_buy:
            why = "No card here takes more off, so ask again when yours has run out."
        elif by_plan:
            why = _why_wait_by_plan(open_to_buy, several=len(prospects) > 1)
        else:
            why = _why_wait(open_to_buy, held, several=len(prospects) > 1)
        sentences = [_covered(held) if held else "", why]
    return joined(" ", sentences)


def _days(days: float) -> str:
    return "1 day" if days == 1 else f"{days:g} days"


def _covered(held: Held) -> str:
    left = f"has {_days(held.days)} left" if held.days < math.inf else "never runs out"
    return f"Your card covers this trip, and {left}."


def _plan_against_need(own: Prospect) -> str:
    need = f"it needs {own.break_even:,.2f}" if own.break_even < math.inf else "yours lasts longer"
    return f"you expect {own.estimate.spend:,.2f} in {_days(own.days)} with this trip, and {need}."


def _planned_saving(own: Prospect, more: str) -> str:
    return f"By your own figure it saves {own.estimate.saving:,.2f}{more}: {_plan_against_need(own)}"


def _forecast_saving(own: Prospect, more: str) -> str:
    if own.too_short and own.pays_at_once:
        return "Your history is too short to tell what more it will save."
    if own.too_short:
        return Message(
            f"It takes {own.on_this_trip:,.2f} off this trip, and costs {own.card.card_cost:,.2f}. Your "
            "history is too short to put a figure on the rest, but if you go on travelling it is the "
            "better bet. ",
            _GIVE_PLANS,
        )
    low, high = map(rough_amount, own.estimate.saving_range)
    text = (
        f"Expect it to save about {rough_amount(own.estimate.saving)}{more} in {_days(own.days)}, "
        f"likely between {low} and {high}. The chance that it pays off is {chance_text(own.estimate.chance)}."
    )
    return text if own.estimate.chance >= 0.5 else f"{text} It can win more than it can lose."


def _why_no_other(own: Prospect, prospects: Mapping[str, Prospect], by_plan: bool) -> str:
    """About the card with the greatest saving in the table, if that is another."""
    richer = {
        name: each
        for name, each in prospects.items()
        if each.saves and each is not own and (own.too_short or each.estimate.saving > own.estimate.saving)
    }
    if not richer:
        return ""
    name = max(richer, key=lambda name: richer[name].estimate.saving)
    other = richer[name]
    if own.too_short:
        saving = rough_amount(other.estimate.saving)
        return Message(CardName(name), f" would save about {saving}, but ends after {_days(other.days)}.")
    return Message(CardName(name), f" {'saves' if by_plan else 'may save'} more, but ", _drawback(other, own))


def _drawback(other: Prospect, own: Prospect) -> str:
    other_low, _ = other.estimate.saving_range
    own_low, _ = own.estimate.saving_range
    if other.days > own.days and other.estimate.saving / other.days <= own.estimate.saving / own.days:
        return f"takes {_days(other.days)} to do so: day for day, it saves no more."
    if other_low < own_low:
        return (
            f"is the greater risk: its range starts at {rough_amount(other_low)}, against "
            f"{rough_amount(own_low)}."
        )
    return f"ties you for {_days(other.days)}, and you can still choose it after this one."


def _closest(known: Mapping[str, Prospect], several: bool) -> tuple[str, Prospect]:
    name = max(known, key=lambda name: (known[name].estimate.chance, known[name].estimate.saving))
    return Message(CardName(name), ", which comes closest,") if several else "the card", known[name]


def _richest(open_to_buy: Mapping[str, Prospect]) -> str | None:
    saving = {name: each.estimate.saving for name, each in open_to_buy.items() if each.saves}
    return max(saving, key=saving.__getitem__, default=None)


def _why_wait_by_plan(open_to_buy: Mapping[str, Prospect], several: bool) -> str:
    name = _richest(open_to_buy)
    if name and round(saving := open_to_buy[name].estimate.saving, 2) > 0:
        return Message(
            CardName(name),
            f" would save {saving:,.2f}, but it saves more if you buy it once your card has run out.",
        )
    which, best = _closest(open_to_buy, several)
    loss = round(-best.estimate.saving, 2)
    outcome = f"lose {loss:,.2f}" if loss > 0 else "save nothing"
    return Message("By your own figure, ", which, f" would {outcome}: {_plan_against_need(best)}")


def _why_wait(open_to_buy: Mapping[str, Prospect], held: Held | None, several: bool) -> str:
    known = {name: each for name, each in open_to_buy.items() if not each.too_short}
    if not known:
        return Message("Your history is too short to tell whether a card would pay off. ", _GIVE_PLANS)
    if name := _richest(known):
        best = known[name]
        more = " more" if held else ""
        return Message(
            CardName(name) if several else "The card",
            f" would save about {rough_amount(best.estimate.saving)}{more}, but {_why_not_yet(best, held)} "
            "Ask again at your next trip.",
        )
    which, best = _closest(known, several)
    scope = "No card" if len(known) == len(open_to_buy) else "No card that your history can judge"
    return Message(
        f"{scope} is expected to save money from today: ",
        which,
        f" would lose about {rough_amount(abs(best.estimate.saving))} in {_days(best.days)}, and the chance "
        f"that it pays off is {chance_text(best.estimate.chance)}.",
    )


def _why_not_yet(best: Prospect, held: Held | None) -> str:
    chance = best.estimate.chance
    if chance < 0.5:
        return f"it is more likely to lose money: the chance that it pays off is {chance_text(chance)}."
    if held and held.days < best.days:
        return "that counts days after yours has run out, which a card that you buy then covers too."
    if best.starts_slowly and best.card.validity < math.inf:
        return (
            f"few of your trips are expected in the next {_days(round(best.days / 4))}, and a card that "
            "starts later wastes fewer days."
        )
    risk = "" if chance > 0.95 else f" The chance that it pays off is {chance_text(chance)}."
    longer = ", and the card lasts that much longer" if best.card.validity < math.inf else ""
    return (
        f"it takes just {best.on_this_trip:,.2f} off this trip. If you wait for a later one, you will know "
        f"more{longer}.{risk}"
    )


def plan_reason(plan: BestPlan, today: float, held: Held | None) -> str:
    new = "new " if held else ""
    if not plan.purchases:
        return f"No {new}card pays off on the trips that you plan. They cost {plan.cost:,.2f}."
    wait = plan.purchases[0].day - today
    first = f"Its first {new}card starts in {_days(wait)}." if wait else ""
    return (
        f"The cheapest way to make the trips that you plan costs {plan.cost:,.2f}, against "
        f"{plan.cost_without:,.2f} with no {new}card. {first}"
    ).strip()


def renewal_reason(
    choice: str | None,
    prospects: Mapping[str, Prospect],
    holding: Holding,
    plans: Plans | None,
    *,
    is_too_late: bool,
) -> str:
    source = "your history"
    if plans:
        source = "the trips that you plan" if isinstance(plans, PlannedTrips) else "your own figure"
    richest = _richest(prospects)
    named = dict.fromkeys(filter(None, (choice or richest, holding.next_name)))
    outcomes = [Message(CardName(name), f" {_outcome(prospects[name])}") for name in named]
    sentences: list[str] = [Message(f"From then on, by {source}, ", joined(", and ", outcomes), ".")]
    if not choice:
        sentences.append(
            "But a card that you buy once you need it does better."
            if richest
            else "You can still buy a card later."
        )
    elif richest and richest not in named:
        sentences.append(
            Message(CardName(richest), " shows a greater saving, but is not the best use of the days ahead.")
        )
    if any(prospects[name].too_short for name in named):
        sentences.append(_GIVE_PLANS)
    sentences.append(_about_notice(holding, choice, is_too_late))
    return joined(" ", sentences)


def _outcome(own: Prospect) -> str:
    if own.too_short:
        return "cannot be judged on so short a record"
    saving = own.estimate.saving
    amount = f"{abs(saving):,.2f}" if own.by_plan else f"about {rough_amount(abs(saving))}"
    return f"would {'save' if saving >= 0 else 'lose'} {amount} in {_days(own.days)}"


def _about_notice(holding: Holding, choice: str | None, is_too_late: bool) -> str:
    if holding.notice_days is None:
        return "Your card just ends, as far as we know its terms."
    goes_on = "renews itself"
    if holding.next_name != holding.name:
        goes_on = Message("turns into ", CardName(holding.next_name))
    if choice == holding.next_name:
        return Message("Your card ", goes_on, ", so you need do nothing.")
    if is_too_late:
        return Message(
            "But the last day for notice has passed: unless you have given it, your card ", goes_on, "."
        )
    return Message("Unless you give notice in time, your card ", goes_on, ".")
