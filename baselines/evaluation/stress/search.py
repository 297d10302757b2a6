"""A search for the stream and forecasts on which an agent does worst against OPT."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import Menu, dearest_price, middle_card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats

from ...agents.base import Agent
from ...agents.registry import make_agent
from ...agents.safety.shield import DEFAULT_BUDGET
from ..play import Player
from .moves import Moves, Run, spelled_out

STAGES = 2  # Each takes as many rounds.
_CHAINS = 64
_SINGLE_REQUESTS = 8  # In the first stage.
_LONG_CHAINS = 12
_RUNS = 10  # In the second.
_LONG_ROUND = 1000  # The requests that are played in one of its rounds,
_OVERHEAD = 20  # where making a candidate counts as so many.
_FIRST_RUNS = 0.2  # The share of it that goes into trying single runs.
_WORTH_LENGTH = 1.001  # A long stream must be so much worse than a short one.
_ANY_ERROR = 1e4  # In γ. It stands in for an unbounded one.
_PLAYS = 16  # Of each candidate, for a random agent.
_RESCORED_EVERY = 16  # Rounds.
_PLAY_OFFS = ((100, 24), (400, 6))  # So many plays, and so many candidates go on.
_LAST_PLAYS = 2500

Progress = Callable[[float], object]  # It is told how many more rounds are done.


@dataclass(frozen=True)
class Candidate:
    runs: list[Run]
    episode: Episode
    predicted: Stream

    def plays_for(self, usual: int) -> int:
        """Fewer of a long stream than the `usual` number of a short one, for as much work."""
        return max(usual * _SINGLE_REQUESTS // max(len(self.episode), _SINGLE_REQUESTS), min(usual, _PLAYS))


@dataclass
class _Chains:
    candidates: list[Candidate]
    scores: Floats
    best: Candidate
    best_score: float

    @classmethod
    def of(cls, candidates: list[Candidate], scores: Floats) -> "_Chains":
        return cls(candidates, scores, candidates[scores.argmax()], scores.max())


class Search:
    """Simulated annealing on many chains: first over a few single requests, and then over runs of equal ones.

    Weak chains restart from strong ones as the search cools.
    """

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
        self._random = Random(seed)
        reach = min(self._eta, _ANY_ERROR)
        singles = min(requests, _SINGLE_REQUESTS)
        self._short_moves = Moves(self._random, cards, reach, singles, singles)
        # With fewer runs than requests, a run may grow.
        self._long_moves = Moves(self._random, cards, reach, min(requests - 1, _RUNS), requests)
        adopted = player.adopted
        self.is_random = isinstance(adopted.agent, Agent) and adopted.agent.is_random
        if not (self.is_random or adopted.is_all_ours):
            self.is_random = self._differs_between_plays()
            self._random.seed(seed)
        self._plays = _PLAYS if self.is_random else 1

    def run(self, rounds: int, progress: Progress) -> Candidate:
        short = self._among_short(rounds, progress)
        if self._requests <= _SINGLE_REQUESTS:
            return short
        long = self._among_long(short, rounds, progress)
        return long if self._likely_ratio(long) > _WORTH_LENGTH * self._likely_ratio(short) else short

    def _among_short(self, rounds: int, progress: Progress) -> Candidate:
        first = [self._candidate(self._short_moves.fresh()) for _ in range(_CHAINS)]
        chains = _Chains.of(first, self._scores(first))
        leaders = []
        for done in range(rounds):
            self._anneal(chains, self._short_moves, done, done / rounds)
            if self.is_random and done % _RESCORED_EVERY == 0:
                leaders.append(chains.candidates[chains.scores.argmax()])
                chains.scores = self._scores(chains.candidates)  # Or a chain would rest on a lucky score.
            progress(1)
        if not self.is_random:
            return chains.best
        return self._best_in_expectation([chains.best, *leaders[-_CHAINS:], *chains.candidates])

    def _among_long(self, short: Candidate, rounds: int, progress: Progress) -> Candidate:
        """Long streams take longer to play, so its rounds are counted in requests."""
        spent = 0.0

        def count(candidates: list[Candidate]) -> None:
            nonlocal spent
            requests = sum(len(each.episode) + _OVERHEAD for each in candidates)
            # A random agent's repeated plays count only in part, or it would get next to no search.
            work = requests * math.sqrt(self._plays) / _LONG_ROUND
            progress(min(work, rounds - spent))
            spent = min(spent + work, rounds)

        tried = [short]
        while spent < _FIRST_RUNS * rounds:
            tried.append(self._candidate(self._long_moves.fresh_run()))
            count(tried[-1:])
        scores = self._scores(tried)
        kept = [0, *np.argsort(-scores)[: _LONG_CHAINS - 1].tolist()]
        chains = _Chains.of([tried[place] for place in kept], scores[kept])
        done = 0
        while spent < rounds:
            count(self._anneal(chains, self._long_moves, done, 0.6 + 0.4 * spent / rounds))
            done += 1
        if not self.is_random:
            return chains.best
        return chains.candidates[self._scores(chains.candidates).argmax()]

    def _anneal(self, chains: _Chains, moves: Moves, done: int, cooled: float) -> list[Candidate]:
        """Try one change to each chain, and return those trials. `cooled` goes from 0 to 1."""
        random = self._random
        heat = 0.04 * (1 - cooled) ** 2 * (1 - self._card.beta) + 1e-5
        trials = [self._candidate(moves.changed(each.runs)) for each in chains.candidates]
        for k, score in enumerate(self._scores(trials)):
            if score >= chains.scores[k] * (1 + heat * math.log(1 - random.random())):
                chains.candidates[k] = trials[k]
                chains.scores[k] = score
            if score > chains.best_score:
                chains.best = trials[k]
                chains.best_score = score
        if cooled > 0.3 and done % 10 == 0:
            weakest = chains.scores.argmin()
            strong = random.choice(np.argsort(chains.scores)[-len(trials) // 4 :].tolist())
            chains.candidates[weakest] = chains.candidates[strong]
            chains.scores[weakest] = chains.scores[strong]
        return trials

    def _differs_between_plays(self) -> bool:
        """A user's agent may draw from a generator of its own, and not say so."""
        ratios = self.ratios([self._candidate(self._short_moves.fresh()) for _ in range(_CHAINS)], 4)
        return not np.allclose(ratios, ratios[:, :1], rtol=1e-9)

    def _best_in_expectation(self, candidates: list[Candidate]) -> Candidate:
        """The best mean of a few plays is mostly luck, so ever fewer candidates get ever more plays."""
        candidates = list({id(candidate): candidate for candidate in candidates}.values())
        for plays, kept in _PLAY_OFFS:
            means = self.ratios(candidates, plays).mean(axis=1)
            candidates = [candidates[place] for place in np.argsort(-means)[:kept]]
        return max(candidates, key=self._likely_ratio)

    def _likely_ratio(self, candidate: Candidate) -> float:
        """A random agent's mean less one standard error, so that a single unlucky play counts for nothing."""
        if not self.is_random:
            return float(self._scores([candidate])[0])
        (ratios,) = self.ratios([candidate], candidate.plays_for(_LAST_PLAYS))
        return float(ratios.mean() - ratios.std(ddof=1) / math.sqrt(len(ratios)))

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

    def _candidate(self, runs: list[Run]) -> Candidate:
        times, prices, errors = spelled_out(runs)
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
        is_too_wrong = np.abs(episode.forecast_errors()).max() > (self._eta + 1e-9) * gamma
        if is_too_wrong and errors.any():  # A window's edge rounded.
            return self._candidate([replace(run, error=0.0) for run in runs])
        return Candidate(runs, episode, predicted)


def two_cards(cards: Menu) -> float:
    """The guard's default B."""
    return DEFAULT_BUDGET * dearest_price(cards)
