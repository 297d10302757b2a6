import copy
import math
import pickle
import re
import runpy
import sys
from functools import partial
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from helpers import IDS, REAL, ROOT, UNEVEN, at_most, play, trajectory
from hypothesis import given, settings
from hypothesis import strategies as st

import baselines
from bahncard_gym import Stream, forecast_pairs, load_dataset, predictor, window_totals
from bahncard_gym.forecasts import kinds
from baselines.evaluation.leaks import forecast_digests

MENU = "BahncardMenu-v0"


def last_three(history, card):
    return window_totals(history, card.validity, 3).mean()


def many_last_three(histories, card):
    return np.array([last_three(history, card) for history in histories])


@predictor
def decorated(history, card):
    return history.prices[-1]


def make(env_id, forecaster, days=60):
    return gym.make(env_id, forecaster=forecaster, **at_most(env_id, days))


requests = st.lists(st.tuples(st.sampled_from([0.5, 1, 7, 30]), st.floats(0, 900)), min_size=1, max_size=20)


def options_of(requests):
    gaps, prices = zip(*requests, strict=True)
    return {"times": np.cumsum(gaps), "prices": prices}


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("env_id", IDS)
def test_later_requests_change_nothing_that_a_predictor_was_shown_or_returned(env_id, batched):
    calls = []

    def one(history, card):
        answer = last_three(history, card)
        # Unless it is batched, it may keep a memory, and look behind the arrays.
        behind = None if batched else history.prices.base.tolist()
        answer += 0 if batched else len(calls)
        calls.append((history.times.tolist(), history.prices.tolist(), card, behind, answer))
        return answer

    fn = (lambda histories, card: [one(each, card) for each in histories]) if batched else one
    env = make(env_id, predictor(fn, batched=batched))

    @settings(max_examples=15)
    @given(requests, requests, requests)
    def check(past, one_future, another):
        seen = []
        for future in (one_future, another):
            calls.clear()
            observations = trajectory(env, [0] * len(past), seed=0, options=options_of(past + future))
            so_far = [call for call in calls if len(call[0]) <= len(past)]
            assert len(so_far) == len(past) * len(env.unwrapped.cards)
            seen.append((so_far, observations.tolist()))
        assert seen[0] == seen[1]

    check()


@pytest.mark.parametrize("env_id", IDS)
def test_each_card_is_shown_its_own_forecast_and_the_price(env_id):
    env = make(env_id, predictor(lambda history, card: card.gamma * len(history.times) / 4))
    forecasts = []

    @baselines.rule
    def noting(request):
        forecasts.append([(card.forecast - request.price) / card.break_even for card in request.cards])
        return 0

    play(env, baselines.make_agent(noting, env), seed=0, options={"times": [0, 1, 9], "prices": [5, 9, 2]})
    assert np.allclose(forecasts, np.array([[0.25], [0.5], [0.75]]), rtol=1e-4)


@pytest.mark.parametrize("env_id", IDS)
def test_every_form_gives_the_same_episodes(env_id):
    arguments = {"forecaster": predictor(last_three), **at_most(env_id, 30)}
    single = gym.make(env_id, **arguments)
    vector = gym.make_vec(env_id, 1, **arguments)
    native = baselines.make_vec_env(env_id, 1, **arguments)
    native.seed(3)
    observation, _ = single.reset(seed=3)
    shown = [vector.reset(seed=3)[0], native.reset()]
    for _ in range(70):
        assert np.allclose(shown, observation, atol=1e-6)
        observation, _, terminated, truncated, _ = single.step(1)
        shown = [vector.step([1])[0], native.step(np.array([1]))[0]]
        if terminated or truncated:
            observation, _ = single.reset()
            shown[0] = vector.step([0])[0]
    one, batched = (
        baselines.evaluate("fsum", make(env_id, each), 40)
        for each in (predictor(last_three), predictor(many_last_three, batched=True))
    )
    assert (one.costs.tolist(), one.etas.tolist()) == (batched.costs.tolist(), batched.etas.tolist())
    assert one.sees_future is False


def test_a_batched_predictor_gets_many_short_streams_in_one_call():
    sizes = []
    env = gym.make(
        REAL, forecaster=predictor(lambda each, card: sizes.append(len(each)) or [1] * len(each), True)
    )
    streams = env.unwrapped.sampler.streams
    baselines.evaluate("fsum", env)
    assert len(sizes) < 50 < len(streams)


@pytest.mark.slow
def test_a_closure_runs_in_workers(tmp_path):
    factor = 1.5
    own = predictor(lambda history, card: factor * history.prices[-1])
    workers = gym.make_vec(f"bahncard_gym:{MENU}", 2, "async", {"context": "spawn"}, days=30, forecaster=own)
    score = baselines.evaluate("fsum", workers, 4)
    workers.close()
    assert score.costs.tolist() == baselines.evaluate("fsum", make(MENU, own, 30), 4).costs.tolist()
    cells = [{"days": days, "forecaster": own} for days in (30, 40)]
    here, there = (
        baselines.run_benchmark(cells, tmp_path / str(count), runs=3, workers=count, plots=False).rows
        for count in (1, 2)
    )
    assert here == there


@pytest.mark.parametrize("forecaster", [decorated, predictor(partial(last_three))])
def test_an_environment_with_a_predictor_is_pickled_and_copied(forecaster):
    env = make("Bahncard-v0", forecaster)
    first, _ = env.reset(seed=1)
    for other in (pickle.loads(pickle.dumps(env)), copy.deepcopy(env)):
        assert np.array_equal(other.reset(seed=1)[0], first)


def test_a_history_is_read_only():
    def meddling(history, card):
        history.prices[-1] = 0

    with pytest.raises(ValueError, match="read-only"):
        make(MENU, predictor(meddling)).reset(seed=0)


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("bad", [math.nan, math.inf, -1, None, "3", True, [1, 2], np.zeros(0), 10**400])
def test_a_bad_answer_names_the_predictor_and_the_request(bad, batched):
    def one(history, card):
        return bad if len(history.times) == 12 else 1.0

    def my_model(shown, card):
        return [one(each, card) for each in shown] if batched else one(shown, card)

    env = gym.make(MENU, trace=UNEVEN, forecaster=predictor(my_model, batched))
    with pytest.raises(ValueError, match=r"my_model returned .* request 11 \(day 22\) of the stream 'c'"):
        baselines.evaluate("pfsum", env)


@pytest.mark.parametrize("answers", [[1.0], 1.0, None, "abc"])
def test_a_batch_needs_an_answer_for_each_history(answers):
    def my_model(histories, card):
        return answers

    with pytest.raises(
        ValueError, match="my_model must return one number for each of the 3 histories from request 0"
    ):
        make(MENU, predictor(my_model, True)).reset(options={"times": [0, 1, 2], "prices": [1, 1, 1]})


@pytest.mark.parametrize("answer", [7, np.float32(7), np.array(7.0), np.array([7.0]), [[7]]])
def test_any_form_of_one_number_will_do(answer):
    env = make("Bahncard-v0", predictor(lambda history, card: answer))
    assert env.reset(options={"times": [0], "prices": [3]})[0][4] == pytest.approx(10 / 500)


def test_a_batched_predictor_that_mixes_its_histories_is_pointed_out():
    def mixing(histories, card):
        return [np.mean([each.prices[-1] for each in histories])] * len(histories)

    with pytest.warns(UserWarning, match="mixing does not treat its histories apart"):
        baselines.evaluate("fsum", make(MENU, predictor(mixing, True)), 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"forecaster": last_three}, r"bahncard_gym.predictor\(fn\)"),
        ({"forecaster": decorated, "noise": 0.1}, "noise has no effect"),
        ({"forecaster": decorated, "advice": True}, "needs a predicted stream"),
        ({"forecaster": "no_such_module:model"}, "No module named"),
        ({"forecaster": "math:pi"}, "must be a predictor"),
    ],
)
def test_a_wrong_use_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make("Bahncard-v0", **arguments)


@given(requests, st.sampled_from([0.5, 1, 7, 8.5, math.inf]), st.integers(1, 6))
def test_window_totals_against_plain_sums(requests, days, count):
    times, prices = map(np.array, options_of(requests).values())
    windows_back = np.floor((times[-1] - times) / days)
    expected = [prices[windows_back == back].sum() for back in reversed(range(count))]
    assert window_totals(Stream(times, prices), days, count).tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("history", "days", "count"),
    [
        (([], []), 1, 1),
        (([0, 1], [1]), 1, 1),
        (([3, 1], [1, 1]), 9, 1),
        (([0], [1]), 0, 1),
        (([0], [1]), 1, 0),
    ],
)
def test_window_totals_refuses(history, days, count):
    with pytest.raises(ValueError):
        window_totals(history, days, count)


@pytest.mark.parametrize("name", kinds.NAMES)
def test_a_score_says_whether_a_named_forecast_saw_the_future(name):
    score = baselines.evaluate("fsum", make("Bahncard-v0", name), 2)
    assert score.sees_future is (name not in ("persistence", "learned"))


def test_a_plain_function_sees_the_future_and_so_does_a_run_that_reads_a_simulated_forecast():
    assert baselines.evaluate("fsum", make(MENU, lambda rng, stream, card: stream), 2).sees_future
    run = ROOT / "tests" / "stored" / "v1" / "forecaster"
    assert baselines.evaluate("fsum", make(MENU, run), 2).sees_future
    assert baselines.evaluate("fsum", gym.make(MENU, trace=UNEVEN, forecaster=run)).sees_future is False


def test_a_scores_errors_by_hand():
    trace = {"a": ([0, 1, 9], [10, 20, 40]), "b": ([0], [5])}
    env = gym.make(
        MENU, cards=[(10, 0.5, 5), (100, 0, 10)], trace=trace, forecaster=predictor(lambda h, c: 10)
    )
    score = baselines.evaluate("never", env)
    assert score.etas.tolist() == [50, 10]
    first = np.mean([10 / 20, 10 / 20, 10 / 20, 50 / 100, 30 / 100, 10 / 100])
    assert score.forecast_error == pytest.approx((first + (10 / 20 + 10 / 100) / 2) / 2)


def test_the_error_weighs_sets_equally():
    score = baselines.evaluate("never", gym.make(REAL))
    assert score.forecast_error == pytest.approx(
        np.mean([each.forecast_error for each in score.by_set().values()])
    )
    assert score.forecast_error != pytest.approx(score.forecast_errors.mean())


@pytest.mark.parametrize("env_id", [each for each in IDS if each != "SkiRental-v0"])
def test_pairs_are_what_a_predictor_is_shown_in_evaluate(env_id):
    shown = []

    def noting(history, card):
        shown.append((tuple(history.times), tuple(history.prices), card))
        return 0

    env = make(env_id, predictor(noting), days=400)
    streams = 3
    if env_id == REAL:
        env.unwrapped.configure(split="train", sets="hpc_kth")
        streams = None
    pairs = list(forecast_pairs(env, streams, seed=5))
    assert pairs and not shown
    baselines.evaluate("never", env, streams, seed=5)
    assert {(tuple(history.times), tuple(history.prices), card) for history, card, _ in pairs} <= set(shown)
    assert not pairs[0][0].prices.flags.writeable


def test_pairs_end_with_a_generated_stream():
    env = gym.make_vec("Bahncard-v0", 2, days=30, profile="commuter")
    pairs = list(forecast_pairs(env, 1))
    single = gym.make("Bahncard-v0", days=30, profile="commuter")
    single.reset(seed=0)
    prices = single.unwrapped.privileged().stream.prices
    assert [spend for _, _, spend in pairs] == [prices[day + 1 : day + 10].sum() for day in range(21)]
    assert list(forecast_pairs(gym.make("SkiRental-v0"), 2)) == []


@pytest.mark.parametrize("split", ["train", "fit", "validation"])
def test_pairs_end_with_the_whole_set_and_not_with_a_stream_or_a_split(split):
    whole = load_dataset("hpc_kth", everyone=True)
    end = max(whole.first_days[name].toordinal() + stream.times[-1] for name, stream in whole.items()) + 1
    part = load_dataset("hpc_kth", split, everyone=True)
    days = np.concatenate([part.first_days[name].toordinal() + stream.times for name, stream in part.items()])
    for env in (
        gym.make(REAL, sets=["hpc_kth"], split=split),
        gym.make("Bahncard-v0", trace=part, validity=91),
    ):
        spends = [spend for _, card, spend in forecast_pairs(env) if card.validity == 91]
        assert len(spends) == np.count_nonzero(days + 91 <= end)
        assert 0 in spends


@pytest.mark.slow
def test_the_example_of_gradient_boosting_runs_and_joins_the_track(cli, monkeypatch, capsys):
    ensemble = pytest.importorskip("sklearn.ensemble")
    few_trees = partial(ensemble.HistGradientBoostingRegressor, max_iter=10)
    monkeypatch.setattr(ensemble, "HistGradientBoostingRegressor", few_trees)
    monkeypatch.syspath_prepend(ROOT)
    runpy.run_module("examples.gradient_boosting", run_name="__main__")
    ours, plain, loss, _ = map(float, re.findall(r"([\d.]+) γ", capsys.readouterr().out))
    assert 0 < ours != plain
    assert 0 < loss < ours / 2  # Its quantiles do better than its median alone.
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    table = cli("predictors", "examples.gradient_boosting:boosting", "--no-training", "--menu", "passes")
    assert re.search(rf"boosting +{loss:.3f} +{ours:.3f} ", table)


def test_the_example_of_chronos_shows_its_model_the_known_windows(monkeypatch):
    """With a stand-in for the model, which would have to be downloaded."""
    contexts = []

    def last_window(context, prediction_length, quantile_levels):
        contexts.append(context)
        return context[:, -1, None, None] * context.new_tensor(quantile_levels) * 2, None

    model = SimpleNamespace(predict_quantiles=last_window)
    pipeline = SimpleNamespace(from_pretrained=lambda name: model)
    monkeypatch.setitem(sys.modules, "chronos", SimpleNamespace(BaseChronosPipeline=pipeline))
    bolt = runpy.run_path(str(ROOT / "examples" / "chronos_bolt.py"))["bolt"]
    env = gym.make(MENU, cards=[(10, 0.5, 7), (30, 0, 7)], forecaster=bolt)
    env.reset(options={"times": [0, 3, 15], "prices": [1, 2, 4]})
    (context,) = contexts
    assert [row[~row.isnan()].tolist() for row in context] == [[1], [3], [1, 2, 4]]


def test_a_users_predictor_is_not_taken_for_ours_by_its_name():
    def learned(history, card):
        return 0.0

    samplers = (gym.make(MENU, forecaster=each).unwrapped.sampler for each in ("learned", predictor(learned)))
    assert [bool(forecast_digests(each)) for each in samplers] == [True, False]
