"""From the fares that were read to the history that cards are weighed against."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from bahncard_advisor.advice.discounts import Discount
from bahncard_advisor.advice.holding import Holding
from bahncard_advisor.advice.typed import Trips
from bahncard_advisor.advice.units import counted
from bahncard_advisor.files.messages import Day, Message, Remedy
from bahncard_advisor.files.provenance import FileTrace
from bahncard_gym.problem.cards import Card
from bahncard_gym.support.arrays import Floats


@dataclass(frozen=True)
class History:
    """Full fares, and the `cards` and the `holding` with what they take off just these."""

    trace: FileTrace
    cards: dict[str, Card]
    holding: Holding | None
    currency: str | None
    notes: list[str]

    @property
    def reading(self) -> str:
        return "\n".join(map(str, self.trace.readings))

    def added_to(self, answer: dict[str, Any]) -> dict[str, Any]:
        """The answer, with how the files were read, and these notes before its own."""
        return answer | {"reading": readings_of(self.trace), "notes": self.notes + answer["notes"]}


def readings_of(trace: FileTrace) -> list[dict[str, Any]]:
    return [
        {name: value for name, value in asdict(each).items() if name != "doubts"} for each in trace.readings
    ]


def trips_in(trace: FileTrace) -> Trips:
    return [
        (trace.first_days[name] + timedelta(time), price)
        for name, (times, prices) in trace.items()
        for time, price in zip(times.tolist(), prices.tolist(), strict=True)
    ]


def total_of(trace: FileTrace) -> float:
    return float(sum(stream.prices.sum() for stream in trace.values()))


def sum_of(parts: Mapping[str, Floats]) -> float:
    return float(sum(each.sum() for each in parts.values()))


def share_of_saver_fares(trace: FileTrace) -> float:
    saver = sum_of(trace.saver_fares)
    return min(saver / (total_of(trace) - sum_of(trace.passes)), 1) if saver else 0.0


def without_saver_fares(trace: FileTrace) -> FileTrace:
    return replace(trace, saver_fares={name: np.zeros_like(each) for name, each in trace.saver_fares.items()})


def about_discounts(paid: FileTrace, full: FileTrace, discounts: Sequence[Discount]) -> list[str]:
    notes: list[str] = [
        Message(
            "Trips with your flat card leave no fares, so ",
            Day(each.first),
            " to ",
            Day(each.last),
            " count as unknown.",
        )
        for each in dict.fromkeys(discounts)
        if not each.beta and paid
    ]
    raised = sum(int((full[name].prices != paid[name].prices).sum()) for name in paid)
    if raised:
        shares = " or ".join(dict.fromkeys(f"{100 * each.beta:.3g}%" for each in discounts if each.beta))
        notes.append(
            Message(
                f"Amounts must be full fares: those of {counted(raised, 'day')} on which you had a card were "
                f"taken for {shares} of the full fare, and raised to it. If they were full fares "
                "already, ",
                Remedy("give --discounted none", "discounted"),
                ".",
            )
        )
    return notes


def about_saver_share(share: float) -> list[str]:
    return [
        Message(
            f"By your file, {share:.0%} of your spend is on saver fares, and a BahnCard 50 takes only 25% "
            "off those. If it is another share, ",
            Remedy("give --saver-share S", "saver_share"),
            ".",
        )
    ]
