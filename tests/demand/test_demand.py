import gymnasium as gym
import numpy as np
import pytest
from helpers import named, trajectory

import baselines
from bahncard_gym import Card, Stream
from bahncard_gym.demand import families, paper
from bahncard_gym.forecasts import faults
from baselines.evaluation.benchmark.suites import SHIFT_CARDS
from baselines.training.mixtures import one_card as mixture

CARD = Card(400, 0.2, 10)


def episode(seed=0, env_id="Bahncard-v0", **arguments):
    return gym.make(env_id, **arguments).unwrapped.sampler.episode(np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("law", "quartiles"), [("uniform", [25, 50, 75]), ("normal", [33, 50, 67]), ("pareto", [8, 21, 50])]
)
def test_the_papers_laws(law, quartiles):
    traveller = paper.Traveller("occasional", law)
    times, prices = traveller(np.random.default_rng(0), 400_000, CARD)
    assert np.percentile(prices, [25, 50, 75]) == pytest.approx(quartiles, abs=1)
    assert (times[0], prices.min(), (prices % 1).max()) == (0, 1, 0)
    assert (np.diff(times) == 1).mean() == pytest.approx(1 - np.exp(-0.75), abs=0.005)
    assert np.bincount(np.diff(times).astype(int))[:6] / len(times) == pytest.approx(
        traveller.gap_chances(5), abs=0.005
    )
    assert (prices[:, None] > np.arange(120)).mean(0) == pytest.approx(
        traveller.price_survival(500)[:120], abs=0.005
    )


def test_noise_drops_and_adds_independently():
    days = 100_000
    stream = Stream(np.arange(0.0, days, 2), np.full(days // 2, 0.5))
    noisy = faults.Noisy(0.3, days, "normal")
    times, prices = noisy(np.random.default_rng(0), stream, CARD)
    on_trip_days = prices[times % 2 == 0]
    kept, added = on_trip_days % 1 > 0, on_trip_days >= 1
    assert [rows.mean() for rows in (kept & ~added, ~kept & added, kept & added)] == pytest.approx(
        [0.49, 0.09, 0.21], abs=0.01
    )
    assert (prices[times % 2 == 1] > 0).sum() * 2 / days == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("forecaster", faults.WITH_NOISE)
def test_noise_0_is_exact_and_more_is_not(forecaster):
    exact, wrong = (episode(profile="bursty", forecaster=forecaster, noise=noise) for noise in (0, 0.5))
    assert np.abs(exact.forecast_errors()).max() < 1e-6 < np.abs(wrong.forecast_errors()).mean()
    assert np.array_equal(exact.stream.prices, wrong.stream.prices)


def test_a_hostile_forecast_is_on_the_wrong_side_of_gamma():
    played = episode(profile="commuter", prices="uniform", forecaster="hostile")
    truth = played.forecasts - played.forecast_errors()
    assert ((played.forecasts - 500) * (truth - 500)).max() <= 0


@pytest.mark.parametrize("family", families.NAMED)
@pytest.mark.parametrize(("days", "validity"), [(1, 10), (400, 0.5), (2000, 365), (300, np.inf)])
def test_families_make_valid_streams_for_any_card(family, days, validity):
    for seed in range(10):
        times, prices = families.NAMED[family](np.random.default_rng(seed), days, Card(100, 0.5, validity))
        assert 0 <= times[0] <= times[-1] < days
        assert (np.diff(times) > 0).all()
        assert 0 < prices.min() <= prices.max() < np.inf


def test_mixed_draws_its_card_for_each_episode():
    cards = [episode(seed, "BahncardMixed-v0").card for seed in range(100)]
    betas, validities = sorted(card.beta for card in cards), sorted(card.validity for card in cards)
    assert 0 <= betas[0] < 0.1 < 0.8 < betas[-1] <= 0.9
    assert 3 <= validities[0] < 6 < 250 < validities[-1] <= 365


def test_a_users_demand_and_forecaster():
    def weekly(rng, days, card):
        return np.arange(0.5, days, 7), np.full(days // 7, card.gamma / 4)

    env = gym.make(
        "Bahncard-v0", days=28, profile=weekly, forecaster=lambda rng, stream, card: stream.prices * 3
    )
    assert [named(each)["forecast"] for each in trajectory(env, [0] * 4, seed=0)] == [1] * 4
    assert (
        baselines.evaluate("never", gym.make("Bahncard-v0", days=28, profile=weekly), 2).costs.tolist()
        == [500] * 2
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"profile": lambda rng, days, card: ([2, 1], [1, 1])}, "sorted"),
        ({"profile": lambda rng, days, card: ([days], [1])}, "below days"),
        ({"forecaster": lambda rng, stream, card: [1.0]}, "gave 1 forecasts"),
        ({"forecaster": lambda rng, stream, card: -stream.prices}, "negative"),
    ],
)
def test_plug_ins_are_checked(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        episode(**arguments)


def test_the_shift_cards_are_held_out_of_the_training_mixture():
    rng = np.random.default_rng(0)
    trained = {sample.episode.card.validity for _ in range(5) for sample in mixture.draw_round(rng)}
    assert len(trained) > 100
    assert not trained & {card.validity for card in SHIFT_CARDS}
    assert set(mixture.HELD_OUT_VALIDITIES) == {card.validity for card in SHIFT_CARDS}
