"""The unseen sets are for scoring alone."""

import gymnasium as gym
import pytest
from helpers import REAL

import baselines
from bahncard_gym import load_dataset

REFUSAL = "trained or tuned on gyms_nyc: .* unseen"


@pytest.mark.parametrize("everyone", [True, False])
@pytest.mark.parametrize("split", [None, "test"])
def test_every_stream_is_scored(split, everyone):
    names = list(load_dataset("gyms_nyc", everyone=everyone))
    env = gym.make(REAL, sets=["gyms_nyc"], split=split, everyone=everyone)
    assert baselines.evaluate("sum", env).streams == [f"gyms_nyc/{name}" for name in names]
    assert env.reset(seed=0)[1]["set"] == "gyms_nyc"
    env = gym.make("Bahncard-v0", trace=load_dataset("gyms_nyc", split, everyone))
    assert baselines.evaluate("sum", env).streams == names


@pytest.mark.parametrize("split", ["train", "fit", "validation"])
def test_there_is_no_split_to_train_or_choose_on(split):
    with pytest.raises(ValueError, match=REFUSAL):
        load_dataset("gyms_nyc", split)
    with pytest.raises(ValueError, match=REFUSAL):
        gym.make(REAL, sets=["hpc_kth", "gyms_nyc"], split=split)


@pytest.mark.parametrize("split", [None, "test"])
@pytest.mark.parametrize("as_trace", [True, False])
def test_neither_the_form_to_learn_in_nor_the_pairs_have_them(split, as_trace):
    env_id = "Bahncard-v0" if as_trace else REAL
    of_sets = {"sets": ["hpc_kth", "gyms_nyc"], "split": split}
    arguments = {"trace": load_dataset("gyms_nyc", split)} if as_trace else of_sets
    for make in (gym.make, gym.make_vec):
        with pytest.raises(ValueError, match=REFUSAL):
            make(env_id, training=True, **arguments)
    with pytest.raises(ValueError, match=REFUSAL):
        baselines.forecast_pairs(gym.make(env_id, **arguments))


@pytest.mark.parametrize(
    "command",
    [
        "train --sets gyms_nyc hpc_kth",
        "train --sets hpc_kth,gyms_nyc --hold-out gyms_nyc",
        "train --dataset gyms_nyc --algo hindsight",
        "train --dataset gyms_nyc --split test --algo forecaster",
        "baselines --sets gyms_nyc hpc_kth --out runs",
        "predictors --sets gyms_nyc hpc_kth",
    ],
)
def test_no_command_trains_on_them(cli, tmp_path, command):
    error = cli(*command.split(), status=2)
    assert "gyms_nyc" in error and "unseen" in error
    assert not list(tmp_path.iterdir())
