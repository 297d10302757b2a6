"""Fares that a card has cut already, and their full price."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from bahncard_advisor.advice.holding import Holding
from bahncard_advisor.files.cells.typed import typed_date, typed_share
from bahncard_advisor.files.provenance import FileTrace
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import FAMILIES, PRESETS
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support import checks


class Discount(NamedTuple):
    """Days, both included, on which the amounts were `beta` times the full fare."""

    first: date
    last: date
    beta: float


def at_full_fare(trace: FileTrace, discounts: Sequence[Discount]) -> tuple[FileTrace, int]:
    """Undo the discounts. Also return how many days with spend they touched."""
    ordered = sorted(discounts)
    for k, (first, last, beta) in enumerate(ordered):
        if beta == 0:
            raise ValueError(
                "--discounted cannot recover full fares from a card with β = 0; leave those rows out"
            )
        checks.number("the β of --discounted", beta, 0, 1, "(]")
        if last < first or (k and first <= ordered[k - 1].last):
            raise ValueError(f"--discounted {first}:{last} ends before it starts, or overlaps another period")
    streams = {}
    touched = 0
    for name, (times, prices) in trace.items():
        days = times + trace.first_days[name].toordinal()
        prices = prices.copy()
        for first, last, beta in ordered:
            inside = (days >= first.toordinal()) & (days <= last.toordinal())
            prices[inside] /= beta
            touched += int(inside.sum())
        streams[name] = Stream(times, prices)
    return replace(trace, streams=streams), touched


def typed_discount(
    text: str, cards: Mapping[str, Card], holding: Holding | None, today: date, saver_share: float
) -> Discount:
    """From FIRST:LAST:BETA. Without a β, it is that of the card held, or of the one on offer."""
    parts = text.split(":")
    if len(parts) not in (2, 3):
        raise ValueError(f"--discounted takes FIRST:LAST or FIRST:LAST:BETA, got {text!r}")
    first, last = (typed_date("--discounted", each) for each in parts[:2])
    if len(parts) == 3:
        beta = typed_share("--discounted", parts[2])
        return Discount(first, last, _with_saver_fares(beta, saver_share))
    betas = {card.beta for card in cards.values()}
    if holding and (last >= holding.since(today) or len(betas) > 1):
        return Discount(first, last, holding.card.beta)
    if len(betas) > 1:
        raise ValueError("with several cards, say what you paid then: --discounted FIRST:LAST:BETA")
    return Discount(first, last, min(betas))


def _with_saver_fares(beta: float, saver_share: float) -> float:
    """Whoever has saver fares had a BahnCard, and it took as little off those then as it would now."""
    presets = (PRESETS[name] for name in FAMILIES["bahncard"])
    return next((each.for_saver_share(saver_share).beta for each in presets if each.card.beta == beta), beta)
