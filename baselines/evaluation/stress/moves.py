"""Streams as the search holds them, a few runs of equal requests, and the random changes that it tries."""

from dataclasses import dataclass, replace
from random import Random

import numpy as np

from bahncard_gym.problem.cards import Card, Menu, middle_card
from bahncard_gym.support.arrays import Floats

_HAIR = 1e-4  # In γ or T: the smallest price and gap, and the step to either side of a threshold.
_SMALL_ERROR = 4.0  # In γ.
_MOST_PREDICTED = 3  # Runs that are only predicted, beside the true ones.


@dataclass
class Run:
    """`count` requests of one `price`, evenly over a `span`, after a `gap`. The units are γ and T.

    A price of 0 is a trip that is only predicted. `error` is the predicted price minus the true one.
    """

    gap: float
    price: float
    error: float
    count: int = 1
    span: float = 0.0


def spelled_out(runs: list[Run]) -> tuple[Floats, Floats, Floats]:
    """The time, price and error of each trip."""
    counts = [run.count for run in runs]
    rows = np.array([(max(run.span / run.count, _HAIR), run.price, run.error) for run in runs])
    gaps, prices, errors = rows.repeat(counts, axis=0).T.copy()
    gaps[np.cumsum(counts) - counts] = [run.gap for run in runs]
    return np.cumsum(gaps) - gaps[0], prices, errors


class Moves:
    """For streams of at most so many true `runs` and `requests`. Errors are of about the size `reach`."""

    def __init__(self, random: Random, cards: Menu, reach: float, runs: int, requests: int) -> None:
        self._random = random
        self._cards = cards
        self._card = middle_card(cards)
        self._reach = reach
        self._runs = runs
        self._requests = requests

    def fresh(self) -> list[Run]:
        return [self._request() for _ in range(self._random.randint(min(3, self._runs), self._runs))]

    def fresh_run(self) -> list[Run]:
        """One long run within a card's life. The forecast foresees it, misses it or overstates it."""
        random = self._random
        run = self._request()
        run.error = self._reach * random.choice((-1, -1, 0, 1))
        # Of a run that is missed, so many requests use up the error that is allowed.
        missable = 1 + int(self._reach / run.price)
        count = missable if random.random() < 0.5 else round(self._requests ** random.random())
        run.count = min(count, self._requests)
        run.span = random.random() * self._any_period()
        return [run]

    def changed(self, runs: list[Run]) -> list[Run]:
        """The same list, if the change would make it too long."""
        changed = [replace(run) for run in runs]
        self._change(changed)
        while self._random.random() < 0.45:
            self._change(changed)
        true_runs = sum(run.price > 0 for run in changed)
        fits = 1 <= true_runs <= self._runs and len(changed) <= self._runs + _MOST_PREDICTED
        return changed if fits and sum(run.count for run in changed if run.price) <= self._requests else runs

    def _any_card(self) -> Card:
        cards = self._cards
        return cards[0] if len(cards) == 1 else self._random.choice(cards)

    def _any_period(self) -> float:
        return self._any_card().period / self._card.period

    def _amount(self) -> float:
        return self._share() * (self._any_card().gamma / self._card.gamma)

    def _share(self) -> float:
        """Thresholds decide worst cases, so half of all prices are tried just beside one."""
        random = self._random
        eta = min(self._reach, 10)
        if random.random() < 0.5:
            return max(random.random() * 1.2, _HAIR)
        return max(random.choice((0, 0, 0.5, 1, 1, eta, 1 - eta)) + _HAIR * random.choice((-3, -2, 1)), _HAIR)

    def _error(self) -> float:
        """A huge one may mislead an agent less than a small one, so both are tried."""
        if self._reach <= _SMALL_ERROR or self._random.random() < 0.3:
            return self._reach
        return min(self._random.lognormvariate(0.7, 1.0), self._reach)

    def _request(self) -> Run:
        random = self._random
        gap = max(random.random() ** 2 * 1.1 * self._any_period(), _HAIR)
        return Run(gap, self._amount(), self._error() * random.choice((-1, 0, 0, 1)))

    def _change(self, runs: list[Run]) -> None:
        random = self._random
        k = random.randrange(len(runs))
        run = runs[k]
        if self._requests > self._runs and run.price and random.random() < 0.35:
            self._change_length(runs, k)
            return
        if random.random() < 0.05:
            self._shrink(runs)
            return
        other = random.choice(runs)
        step = random.gauss(0, 10 ** random.uniform(-2.7, -0.2))
        move = random.randrange(12 if self._reach else 8)
        if move == 0:
            run.price = self._amount()
        elif move in (1, 2):  # Shift money; to another run, if the sum is to stay at a threshold.
            step = max(step, _HAIR - run.price)
            run.price += step
            if move == 2 and other.price:
                other.price = max(other.price - step * run.count / other.count, _HAIR)
        elif move in (3, 4):  # Shift the rest of the stream in time, or this run alone.
            step = max(random.uniform(-1, 1) * random.random(), _HAIR - run.gap)
            run.gap += step
            if move == 4 and k + 1 < len(runs):
                runs[k + 1].gap = max(runs[k + 1].gap - step, _HAIR)
        elif move == 5 and len(runs) > 1:
            del runs[k]
            if k < len(runs):
                runs[k].gap += run.gap + run.span
        elif move in (6, 7, 8):
            new = self._request()
            if move == 7:
                new.price = _HAIR
            elif move == 8:
                new.price = 0.0
                new.error = self._error()
            self._add(new, runs, k)
        elif move == 9:
            run.error = self._error() * random.choice((-1, 0, 1))
        elif move > 9:
            step *= self._error()
            run.error += step
            if move == 11:
                other.error -= step

    def _shrink(self, runs: list[Run]) -> None:
        """All fares, as a needless card weighs most on a tiny stream. The predicted ones may stay."""
        factor = 10 ** self._random.uniform(-2, 0)
        stays_predicted = self._random.random() < 0.5
        for run in runs:
            if run.price:
                cut = run.price - max(factor * run.price, _HAIR)
                run.price -= cut
                run.error += cut * stays_predicted

    def _add(self, new: Run, runs: list[Run], k: int) -> None:
        """Into the gap before run k, or at the end."""
        if self._random.random() < 0.7:
            new.gap = max(runs[k].gap * self._random.random(), _HAIR)
            runs[k].gap = max(runs[k].gap - new.gap, _HAIR)
            runs.insert(k, new)
        else:
            runs.append(new)

    def _change_length(self, runs: list[Run], k: int) -> None:
        random = self._random
        run = runs[k]
        move = random.randrange(5)
        if move == 0:
            run.count = max(run.count + random.choice((-1, 1)), 1)
        elif move == 1:
            run.count = max(round(run.count * random.lognormvariate(0, 10 ** random.uniform(-1.5, 0.3))), 1)
        elif move == 2:
            run.span = random.random() ** 2 * 1.1 * self._any_period()
        else:  # One more request, just before the run or just after it.
            new = self._request()
            new.error = run.error
            new.gap = _HAIR
            if move == 3:
                new.gap, run.gap = run.gap, new.gap
            runs.insert(k if move == 3 else k + 1, new)
