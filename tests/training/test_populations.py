"""Nothing after a request decides whether the shipped models are trained on it."""

import numpy as np
import pytest

from bahncard_gym import Stream
from baselines.evaluation.leaks import seen_in_training, stream_digest
from baselines.evaluation.real_sets import open_sets
from baselines.training.mixtures import menus, one_card, spend_examples
from baselines.training.mixtures.populations import Watched
from baselines.training.mixtures.real import Drawn, SetMixture


def daily(days, price=1.0):
    return Stream(np.arange(float(days)), np.full(days, price))


@pytest.mark.parametrize("real_share", [0, 1])
def test_any_share_of_a_set_from_none_to_most_leave_after_a_trip_or_two(real_share):
    demand = SetMixture(open_sets(None), [], real_share)
    rng = np.random.default_rng(0)
    sets = [demand.draw(rng, 10, 600).members for _ in range(150)]
    shares = np.array([np.mean([len(each.stream.times) <= 2 for each in members]) for members in sets])
    assert (shares == 0).mean() > 0.15
    assert (shares >= 0.5).mean() > 0.04


@pytest.mark.parametrize(("source", "least"), [(one_card.shopper, 0.2), (one_card.workload, 0.03)])
def test_the_one_card_policy_meets_people_who_never_come_back(source, least):
    rng = np.random.default_rng(0)
    trips = np.array([np.count_nonzero(source(rng).stream.prices) for _ in range(400)])
    assert (trips == 1).mean() > least


class OneSet:
    """Half of its people come once, and half for years."""

    def draw(self, rng, size, longest):
        members = [Watched(daily(days), 700) for days in rng.permutation([1, 650] * 5)]
        return Drawn(members, lambda days: days, are_totals=False)


def test_a_long_stream_has_no_more_say_than_a_short_one():
    rng = np.random.default_rng(0)
    samples = [sample for _ in range(150) for sample in menus._from_set(rng, OneSet(), has_forecasts=False)]
    of_short = sum(sample.weight for sample in samples if len(sample.episode) == 1)
    assert of_short / sum(sample.weight for sample in samples) == pytest.approx(0.5, abs=0.06)


def test_the_forecast_meets_a_first_request_as_often_whatever_follows():
    (first,), _ = spend_examples.demand_summary.inputs_for(*daily(1), 30)

    def first_requests(days):
        rng = np.random.default_rng(0)
        members = [Watched(daily(days), 700), *[Watched(daily(20), 700)] * 7]
        own = np.concatenate([spend_examples._of_set(rng, members, 30, 0)[0] for _ in range(200)])
        return (own[:, :-1] == first).all(axis=1).sum()

    assert first_requests(1) == pytest.approx(first_requests(400), rel=0.05)
    assert first_requests(1) > 200


def test_short_streams_that_match_by_chance_are_no_leak():
    short, other, long = daily(1), daily(1, 2.0), daily(9)
    assert seen_in_training([short, other, long], {stream_digest(short)}) == 0
    assert seen_in_training([short, other, long], {stream_digest(short), stream_digest(long)}) == 2
    assert seen_in_training([short, other], {stream_digest(short), stream_digest(other)}) == 2
