"""Fares that a card has cut already, and their full price."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bahncard_advisor.files.cells.typed import typed_date, typed_share
from bahncard_advisor.files.messages import Day, Message, Remedy
from bahncard_advisor.files.provenance import CardSeen, Days, FileTrace
from bahncard_gym.problem.cards import YEAR, Card
from bahncard_gym.problem.presets import FAMILIES, PRESETS
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Flags, Floats

_NONE = "none"


class Discount(NamedTuple):
    """Days, both included, on which the amounts were `beta` times the full fare; in a `stream`, or all."""

    first: date
    last: date
    beta: float
    stream: str | None = None


def typed_discounts(
    texts: Sequence[str], cards: Mapping[str, Card], held: Discount | None, saver_share: float
) -> list[Discount] | None:
    """From --discounted. None if the amounts are full fares already."""
    if _NONE in (text.strip().lower() for text in texts):
        if len(texts) > 1:
            raise ValueError("--discounted none says that no fare was cut, so give no period beside it")
        return None
    discounts = sorted(_typed_discount(text, cards, held, saver_share) for text in texts)
    for first, last, beta, _ in discounts:
        if beta == 0:
            raise ValueError(
                "--discounted cannot recover full fares from a card with β = 0; leave those rows out"
            )
        checks.number("the β of --discounted", beta, 0, 1, "(]")
        if last < first:
            raise ValueError(f"--discounted {first}:{last} ends before it starts")
    for before, later in pairwise(discounts):
        if later.first <= before.last:
            raise ValueError(f"--discounted {later.first}:{later.last} overlaps another period")
    return discounts


def _typed_discount(
    text: str, cards: Mapping[str, Card], held: Discount | None, saver_share: float
) -> Discount:
    """From FIRST:LAST:BETA. Without a β, it is that of the card held, or of the one on offer."""
    parts = text.split(":")
    if len(parts) not in (2, 3):
        raise ValueError(f"--discounted takes FIRST:LAST or FIRST:LAST:BETA, or else none; got {text!r}")
    first, last = (typed_date("--discounted", each) for each in parts[:2])
    if len(parts) == 3:
        beta = typed_share("--discounted", parts[2])
        return Discount(first, last, _with_saver_fares(beta, saver_share))
    betas = {card.beta for card in cards.values()}
    if held and (last >= held.first or len(betas) > 1):
        return Discount(first, last, held.beta)
    if len(betas) > 1:
        raise ValueError("with several cards, say what you paid then: --discounted FIRST:LAST:BETA")
    return Discount(first, last, min(betas))


def _with_saver_fares(beta: float, saver_share: float) -> float:
    """Whoever has saver fares had a BahnCard, and it took as little off those then as it would now."""
    presets = (PRESETS[name] for name in FAMILIES["bahncard"])
    return next((each.for_saver_share(saver_share).beta for each in presets if each.card.beta == beta), beta)


def all_discounts(
    trace: FileTrace, typed: list[Discount], held: Discount | None, saver_share: float
) -> list[Discount]:
    """Those of the cards that the files show, of the card held, and those typed. Of two, the later holds."""
    known = [_discount_of(seen, saver_share) for seen in trace.cards_seen if seen.preset]
    known += [held] if held else []
    for seen in trace.cards_seen:
        if not seen.preset and not typed:
            _ask_unless_known(trace, seen, known)
    return known + typed


def _discount_of(seen: CardSeen, saver_share: float) -> Discount:
    card = PRESETS[str(seen.preset)].for_saver_share(saver_share)
    days = card.validity if seen.is_bought else 1
    return Discount(seen.day, seen.day + timedelta(days - 1), card.beta, seen.stream)


def _ask_unless_known(trace: FileTrace, seen: CardSeen, known: list[Discount]) -> None:
    """About a card of an unknown discount, if it may have cut a fare that no other card has."""
    if seen.stream not in trace:
        return
    days = _days(trace, seen.stream)
    first = seen.day.toordinal()
    is_open = (days >= first) & (days < first + (YEAR if seen.is_bought else 1))
    for each in known:
        is_open &= ~_is_within(days, each)
    if is_open.any():
        raise ValueError(
            Message(
                f"{seen.text!r} on ",
                Day(seen.day),
                " names a card, but not what it took off your fares, so ",
                Remedy("give --discounted FIRST:LAST:BETA, or --discounted none", "discounted"),
            )
        )


def _days(trace: FileTrace, stream: str) -> Floats:
    return trace[stream].times + trace.first_days[stream].toordinal()


def _is_within(days: Floats, discount: Discount) -> Flags:
    return (days >= discount.first.toordinal()) & (days <= discount.last.toordinal())


def at_full_fare(trace: FileTrace, discounts: Sequence[Discount]) -> FileTrace:
    """No card has cut a pass. Under a flat card trips leave no fares, so its days are unknown."""
    streams = {}
    saver_fares = {}
    for name, (times, prices) in trace.items():
        days = _days(trace, name)
        beta = np.ones(len(days))
        saver_beta = np.ones(len(days))
        for each in discounts:
            if each.beta and each.stream in (name, None):
                beta[_is_within(days, each)] = each.beta
                saver_beta[_is_within(days, each)] = _with_saver_fares(each.beta, 1)
        passes = trace.passes[name]
        saver = trace.saver_fares[name]
        saver_fares[name] = saver / saver_beta
        full = (prices - passes - saver) / beta + saver_fares[name] + passes
        streams[name] = Stream(times, np.where(beta < 1, full, prices))
    flat = [Days(each.first, each.last) for each in discounts if not each.beta]
    return replace(trace, streams=streams, saver_fares=saver_fares, unknown_days=trace.unknown_days + flat)
