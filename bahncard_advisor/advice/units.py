"""What the numbers of a question stand for: days of a calendar, and amounts of a currency."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

from bahncard_advisor.files.messages import Day, Part
from bahncard_gym.problem.presets import months_later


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


def counted(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def off(beta: float) -> str:
    return f"{100 * (1 - beta):.3g}%"


def with_currency(amount: str, currency: str | None) -> str:
    return f"{amount} {currency}" if currency else amount


def money(amount: float, currency: str | None) -> str:
    return with_currency(f"{amount:,.2f}", currency)


@dataclass(frozen=True)
class Units:
    """Without the date of `day_zero`, days are just numbers."""

    day_zero: date | None
    currency: str | None

    def money(self, amount: float) -> str:
        return money(amount, self.currency)

    def rough(self, amount: float) -> str:
        return with_currency(rough_amount(amount), self.currency)

    def dated(self, day: float) -> str | float:
        return str(self.day_zero + timedelta(day)) if self.day_zero else day

    def day(self, day: float) -> str | Part:
        return Day(self.day_zero + timedelta(day)) if self.day_zero else f"day {day:.10g}"

    def months_before(self, day: float, months: int, in_a_month: float) -> float:
        """Without a calendar, there are so many days `in_a_month`."""
        if self.day_zero is None:
            return day - math.ceil(months * in_a_month)
        return (months_later(self.day_zero + timedelta(day), -months) - self.day_zero).days
