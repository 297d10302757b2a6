import os
from pathlib import Path

import pytest
from hypothesis import settings

from baselines.cli import main

os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")


@pytest.fixture
def shared():
    """Reference results and real traces, which live beside the clone and are not part of it."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "reference").is_dir():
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
