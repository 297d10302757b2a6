import itertools

import numpy as np
import pytest

from bahncard_gym import Card, Stream
from bahncard_gym.envs.episodes.menu import SeveralCards
from bahncard_gym.forecasts.forecast import persisted
from bahncard_gym.problem.credit import credited_optimum, last_card_credit

CARDS = (Card(30, 0.5, 10), Card(73, 0.75, 365), Card(200, 0, np.inf))


@pytest.mark.parametrize(
    ("bought", "end", "credit"),
    [([0, 0], 9, 0), ([0, 1], 9, 27), ([1, 0], 20, 0), ([2, 0], 65, 60), ([2, 1], 18, 0), ([0, 3], 9, 0)],
)
def test_only_the_last_cards_days_after_the_end_are_credited(bought, end, credit):
    assert last_card_credit(CARDS, np.array([0.0, 8]), np.array(bought), end) == pytest.approx(credit)


@pytest.mark.parametrize("seed", range(25))
def test_the_credited_optimum_is_the_least_of_all_plans(seed):
    rng = np.random.default_rng(seed)
    cards = tuple(Card(rng.uniform(5, 60), rng.choice([0, 0.4, 0.7]), rng.integers(2, 25)) for _ in range(2))
    stream = Stream(rng.integers(1, 6, 5).cumsum().astype(float), rng.exponential(30, 5))
    end = stream.times[-1] + rng.integers(1, 6)
    episode = SeveralCards(2).build(cards, stream, persisted, np.inf)
    outcomes = [episode.outcome_of(np.array(plan)) for plan in itertools.product(range(3), repeat=5)]
    least = min(each.cost - last_card_credit(cards, stream.times, each.bought, end) for each in outcomes)
    assert credited_optimum(cards, stream, end) == pytest.approx(least)
