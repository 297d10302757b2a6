"""A search for the short stream and forecasts on which an agent does worst against OPT."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import Card, Menu, dearest_price, middle_card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats

from ...agents.base import Agent
from ...agents.registry import make_agent
from ...agents.safety.shield import DEFAULT_BUDGET
from ..play import Player

CHAINS = 64
_PLAYS = 16  # Of each candidate, for a random agent.
_RESCORED_EVERY = 16  # Rounds.
_PLAY_OFFS = ((100, 24), (400, 6))  # So many plays, and so many candidates go on.
_LAST_PLAYS = 2500
_HAIR = 1e-4  # In γ or T: the smallest price and gap, and the step to either side of a threshold.

# An event is a gap in T, a true price in γ (0 for a trip that is only predicted), and the predicted
# price minus the true one.
Events = list[list[float]]
_GAP, _PRICE, _ERROR = range(3)


@dataclass(frozen=True)
class Candidate:
    events: Events
    episode: Episode
    predicted: Stream


class Search:
    """Simulated annealing on many chains. Weak chains restart from strong ones as the search cools."""

    def __init__(
        self,
        player: Player,
        sampler: Sampler,
        cards: Menu,
        eta: float,
        requests: int,
        seed: int,
        *,
        against_guard: bool = False,
    ) -> None:
        """`against_guard` searches for the cost over PFSUM's plus two cards, and not over OPT's."""
        self._player = player
        self._sampler = sampler
        self._cards = cards
        self._card = middle_card(cards)
        self._pfsum = Player(make_agent("pfsum", sampler), sampler) if against_guard else None
        self._eta = eta / self._card.gamma
        self._requests = requests
        adopted = player.adopted
        self.is_random = isinstance(adopted.agent, Agent) and adopted.agent.is_random
        if not (self.is_random or adopted.is_all_ours):
            self.is_random = self._differs_between_plays(seed)
        self._plays = _PLAYS if self.is_random else 1
        self._random = Random(seed)

    def run(self, rounds: int, progress: Callable[[], object] = lambda: None) -> Candidate:
        random = self._random
        chains = [self._candidate(self._fresh()) for _ in range(CHAINS)]
        scores = self._scores(chains)
        best = chains[scores.argmax()]
        best_score = scores.max()
        leaders: list[Candidate] = []
        for done in range(rounds):
            share = done / rounds
            heat = 0.04 * (1 - share) ** 2 * (1 - self._card.beta) + 1e-5
            trials = [self._candidate(self._changed(chain.events)) for chain in chains]
            for k, score in enumerate(self._scores(trials)):
                if score >= scores[k] * (1 + heat * math.log(1 - random.random())):
                    chains[k] = trials[k]
                    scores[k] = score
                if score > best_score:
                    best = trials[k]
                    best_score = score
            if share > 0.3 and done % 10 == 0:
                weakest = scores.argmin()
                strong = random.choice(np.argsort(scores)[-CHAINS // 4 :].tolist())
                chains[weakest] = chains[strong]
                scores[weakest] = scores[strong]
            if self.is_random and done % _RESCORED_EVERY == 0:  # Or a chain would rest on a lucky score.
                leaders.append(chains[scores.argmax()])
                scores = self._scores(chains)
            progress()
        return self._best_in_expectation([best, *leaders[-CHAINS:], *chains]) if self.is_random else best

    def _differs_between_plays(self, seed: int) -> bool:
        """A user's agent may draw from a generator of its own, and not say so."""
        self._random = Random(seed)
        ratios = self.ratios([self._candidate(self._fresh()) for _ in range(CHAINS)], 4)
        return not np.allclose(ratios, ratios[:, :1], rtol=1e-9)

    def _best_in_expectation(self, candidates: list[Candidate]) -> Candidate:
        """The best mean of a few plays is mostly luck, so ever fewer candidates get ever more plays."""
        candidates = list({id(candidate): candidate for candidate in candidates}.values())
        for plays, kept in _PLAY_OFFS:
            means = self.ratios(candidates, plays).mean(axis=1)
            candidates = [candidates[place] for place in np.argsort(-means)[:kept]]
        ratios = self.ratios(candidates, _LAST_PLAYS)
        # Less one standard error, a single unlucky play counts for nothing.
        likely = ratios.mean(axis=1) - ratios.std(axis=1, ddof=1) / math.sqrt(_LAST_PLAYS)
        return candidates[int(likely.argmax())]

    def _scores(self, candidates: list[Candidate]) -> Floats:
        scores: Floats = self.ratios(candidates, self._plays).mean(axis=1)
        return scores

    def ratios(self, candidates: list[Candidate], plays: int) -> Floats:
        """A row for each candidate, with the ratio of each play."""
        outcomes = self._player.play([candidate.episode for candidate in candidates for _ in range(plays)])
        costs = np.reshape([outcome.cost for outcome in outcomes], (len(candidates), plays))
        yardsticks = [candidate.episode.opt_cost for candidate in candidates]
        if self._pfsum:
            shadows = self._pfsum.play([candidate.episode for candidate in candidates])
            yardsticks = [each.cost + two_cards(self._cards) for each in shadows]
        ratios: Floats = costs / np.array(yardsticks)[:, None]
        return ratios

    def _candidate(self, events: Events) -> Candidate:
        gaps, prices, errors = np.array(events).T.copy()
        times = np.cumsum(gaps) - gaps[0]
        real = prices > 0
        errors = np.maximum(errors, -prices)
        # Errors are linear in the changes to prices, so one factor brings the largest within η.
        totals = windows.running_total(errors)
        lengths = [[card.validity / self._card.period] for card in self._cards]
        largest = np.abs(totals[np.searchsorted(times, times + lengths)] - totals[1:])[:, real].max()
        if largest > self._eta:
            errors *= self._eta / largest * (1 - 1e-9)
        days = times * self._card.period
        gamma = self._card.gamma
        predicted = Stream(days, (prices + errors) * gamma)
        episode = self._sampler.assemble(self._cards, Stream(days[real], prices[real] * gamma), predicted)
        if (
            np.abs(episode.forecast_errors()).max() > self._eta * gamma + 1e-9 * gamma
        ):  # A window's edge rounded.
            return self._candidate([[gap, price or _HAIR, 0.0] for gap, price, _ in events][: self._requests])
        return Candidate(events, episode, predicted)

    def _any_card(self) -> Card:
        cards = self._cards
        return cards[0] if len(cards) == 1 else self._random.choice(cards)

    def _amount(self) -> float:
        return self._share() * (self._any_card().gamma / self._card.gamma)

    def _share(self) -> float:
        """Thresholds decide worst cases, so half of all prices are tried just beside one."""
        random = self._random
        eta = min(self._eta, 10)
        if random.random() < 0.5:
            return max(random.random() * 1.2, _HAIR)
        return max(random.choice((0, 0, 0.5, 1, 1, eta, 1 - eta)) + _HAIR * random.choice((-3, -2, 1)), _HAIR)

    def _event(self) -> list[float]:
        random = self._random
        return [
            max(random.random() ** 2 * 1.1 * (self._any_card().period / self._card.period), _HAIR),
            self._amount(),
            self._eta * random.choice((-1, 0, 0, 1)),
        ]

    def _fresh(self) -> Events:
        return [self._event() for _ in range(self._random.randint(min(3, self._requests), self._requests))]

    def _changed(self, events: Events) -> Events:
        changed = [list(event) for event in events]
        self._change(changed)
        while self._random.random() < 0.45:
            self._change(changed)
        count = sum(event[_PRICE] > 0 for event in changed)
        return changed if 1 <= count <= self._requests and len(changed) <= self._requests + 3 else events

    def _change(self, events: Events) -> None:
        random = self._random
        k = random.randrange(len(events))
        event = events[k]
        other = random.choice(events)
        step = random.gauss(0, 10 ** random.uniform(-2.7, -0.2))
        move = random.randrange(12 if self._eta else 8)
        if move == 0:
            event[_PRICE] = self._amount()
        elif move in (1, 2):  # Shift money; to another request, if the sum is to stay at a threshold.
            step = max(step, _HAIR - event[_PRICE])
            event[_PRICE] += step
            if move == 2 and other[_PRICE]:
                other[_PRICE] = max(other[_PRICE] - step, _HAIR)
        elif move in (3, 4):  # Shift the rest of the stream in time, or this event alone.
            step = max(random.uniform(-1, 1) * random.random(), _HAIR - event[_GAP])
            event[_GAP] += step
            if move == 4 and k + 1 < len(events):
                events[k + 1][_GAP] = max(events[k + 1][_GAP] - step, _HAIR)
        elif move == 5 and len(events) > 1:
            del events[k]
            if k < len(events):
                events[k][_GAP] += event[_GAP]
        elif move in (6, 7, 8):
            new = self._event()
            if move == 7:
                new[_PRICE] = _HAIR
            elif move == 8:
                new[_PRICE] = 0.0
                new[_ERROR] = self._eta
            if random.random() < 0.7:
                new[_GAP] = max(event[_GAP] * random.random(), _HAIR)
                event[_GAP] = max(event[_GAP] - new[_GAP], _HAIR)
                events.insert(k, new)
            else:
                events.append(new)
        elif move == 9:
            event[_ERROR] = self._eta * random.choice((-1, 0, 1))
        elif move > 9:
            event[_ERROR] += step * self._eta
            if move == 11:
                other[_ERROR] -= step * self._eta


def two_cards(cards: Menu) -> float:
    """The guard's default B."""
    return DEFAULT_BUDGET * dearest_price(cards)
