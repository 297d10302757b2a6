import gc
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from bahncard_gym.datasets import DATASETS
from bahncard_gym.datasets.cache import cache_path, write_cached
from baselines.cli import main
from baselines.evaluation.challenge import tracks

os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Those on the real traces are the longest. Started late, they would leave the other cores idle."""
    items.sort(key=lambda item: "shared" not in item.fixturenames)


def pytest_collection_finish():
    gc.freeze()  # Or each full collection walks through all that PyTorch and Numba have loaded.


def _short_streams(set_number):
    rng = np.random.default_rng([1, set_number])
    streams = {}
    for number in range(1, 7 + set_number):
        days = [0, *rng.integers(1, 40, rng.integers(3)).cumsum().tolist()]
        amounts = rng.lognormal(set_number / 2, 0.7, len(days)).tolist()
        streams[f"x{number:05}"] = {"first_day": "2020-02-01", "days": days, "amounts": amounts}
    return streams


@pytest.fixture(scope="session", autouse=True)
def stand_ins_for_the_public_sets(tmp_path_factory):
    """Small made-up sets in their place in the cache, and an empty mirror, so that no test downloads."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAHNCARD_DATA_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("BAHNCARD_DATA_MIRROR", str(tmp_path_factory.mktemp("mirror")))
        rng = np.random.default_rng(0)
        for number, name in enumerate(DATASETS):
            streams = {}
            for stream in range(8 + 2 * number):
                gaps = rng.geometric(1 / rng.uniform(1, 9), rng.integers(3, 30))
                amounts = rng.lognormal(number / 2 + rng.normal(0, 0.7), 0.5, len(gaps) + 1)
                days = [0, *gaps.cumsum().tolist()]
                streams[f"s{stream:02}"] = {
                    "first_day": "2020-01-01",
                    "days": days,
                    "amounts": amounts.tolist(),
                }
            write_cached(cache_path(name), streams)
            write_cached(cache_path(name, others=True), _short_streams(number))
        yield


@pytest.fixture
def challenge_on_stand_ins(monkeypatch):
    monkeypatch.setattr(tracks, "FINGERPRINT", tracks.fingerprint())


@pytest.fixture
def made_up_sets(tmp_path):
    """A folder of two sets as CSV files."""
    rng = np.random.default_rng(0)
    (tmp_path / "sets").mkdir()
    for name in ("first", "second"):
        days = [
            (k, np.datetime64("2020-01-01") + day)
            for k in range(8)
            for day in np.flatnonzero(rng.random(500) < 0.3)
        ]
        rows = "".join(f"s{k},{day},{rng.lognormal(k / 4, 0.5):.2f}\n" for k, day in days)
        (tmp_path / "sets" / f"{name}.csv").write_text(f"stream,date,amount\n{rows}")
    return tmp_path / "sets"


@pytest.fixture
def shared():
    """Real traces and sample exports, which live beside the clone and are not part of it."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "traces").is_dir():
        pytest.skip("the shared data is absent")
    return folder


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `bahncard` in an empty folder. Returns its output, or its error if it is to fail."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = main([str(each) for each in arguments])
        captured = capsys.readouterr()
        assert result == status, captured.err
        return captured.err if status == 2 else captured.out

    return run
