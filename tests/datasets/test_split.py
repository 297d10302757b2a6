from datetime import date, timedelta

import gymnasium as gym
import numpy as np
import pytest

import baselines
from bahncard_gym import Stream, load_dataset, read_trace
from bahncard_gym.datasets import DATASETS
from bahncard_gym.datasets.catalogue import REAL_SETS
from bahncard_gym.datasets.split import clean_split
from bahncard_gym.demand.trace import Trace
from bahncard_gym.forecasts import spend
from baselines.agents.adviser.agent import shipped_adviser
from baselines.evaluation.leaks import seen_in_training, stream_digest


def trace_of(**rows):
    """Each stream as {day: amount}."""
    streams = {
        name: Stream(np.array(list(each), float) - min(each), np.array(list(each.values()), float))
        for name, each in rows.items()
    }
    return Trace(streams, {name: date(2020, 1, 1) + timedelta(min(each)) for name, each in rows.items()})


TEST = {10: 1.1, 11: 2.2, 12: 3.3, 13: 4.4}


@pytest.mark.parametrize(
    ("rows", "is_kept"),
    [
        (TEST, False),
        ({1: 9, 2: 9, 3: 9, 11: 2.2, 12: 1.1 + 2.2}, False),  # Half, with a rounding error.
        ({11: 2.2}, True),  # All of its own rows, but a quarter of the test stream's.
        ({day + 1: amount for day, amount in TEST.items()}, True),
        ({day: amount + 0.01 for day, amount in TEST.items()}, True),
    ],
)
def test_a_training_stream_is_dropped_if_it_has_half_of_a_test_streams_rows(rows, is_kept):
    halves = clean_split({"own": trace_of(a=rows, b=TEST, c={1: 5}), "other": trace_of(a=rows, b={1: 7})})
    assert list(halves["own"].training) == (["a", "c"] if is_kept else ["c"])
    assert list(halves["other"].training) == (["a"] if is_kept else [])
    assert [list(each.test) for each in halves.values()] == [["b"], ["b"]]


@pytest.fixture
def traces(shared):
    return {name: read_trace(shared / "traces" / f"{name}.csv") for name in REAL_SETS}


@pytest.mark.slow
def test_only_sets_of_one_source_overlap(traces):
    for name, halves in clean_split(traces).items():
        kin = {
            other: each for other, each in traces.items() if DATASETS[other].source == DATASETS[name].source
        }
        assert list(clean_split(kin)[name].training) == list(halves.training)


@pytest.mark.slow
def test_the_public_sets_split_cleanly_and_the_shipped_models_saw_no_test_stream(
    shared, tmp_path, monkeypatch, cli
):
    monkeypatch.setenv("BAHNCARD_DATA_MIRROR", str(shared / "traces" / "raw"))
    monkeypatch.setenv("BAHNCARD_DATA_CACHE", str(tmp_path / "cache"))
    test = load_dataset("fuel_birmingham", "test", everyone=False)
    training = load_dataset("purchase_cards_birmingham", "train", everyone=False)
    digests = {stream_digest(stream) for stream in training.values()}
    assert (len(test), len(training), seen_in_training(test.values(), digests)) == (140, 427, 0)
    everyone = load_dataset("purchase_cards_birmingham", "train", everyone=True)
    test = load_dataset("fuel_birmingham", "test", everyone=True)
    for model in (shipped_adviser().menu_policy, spend.shipped()):
        assert set(map(stream_digest, everyone.values())) <= model.trained_on
        assert not seen_in_training(test.values(), model.trained_on)
    assert "On 82 streams" in cli(
        "evaluate", "sum", "--dataset", "fuel_birmingham", "--split", "train", "--no-everyone"
    )


@pytest.mark.parametrize(
    ("agent", "arguments"), [("learned", {}), ("guard:adviser", {}), ("fsum", {"forecaster": "learned"})]
)
def test_scoring_a_shipped_model_on_streams_that_it_saw_warns(shared, agent, arguments):
    trace = read_trace(shared / "traces" / "ev_workplace.csv")
    with pytest.warns(UserWarning, match="was trained on 27 of the 53"):
        baselines.evaluate(agent, gym.make("BahncardMenu-v0", trace=trace, **arguments))
    test = clean_split({"set": trace})["set"].test
    baselines.evaluate(agent, gym.make("BahncardMenu-v0", trace=test, **arguments))


def test_a_wrong_split_is_refused(cli):
    with pytest.raises(ValueError, match="unknown split 'dev'"):
        load_dataset("ev_workplace", "dev")
    assert "without --dataset" in cli("evaluate", "--split", "test", status=2)
