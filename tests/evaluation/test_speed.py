"""`bahncard speed` runs. What it measures is no test's business."""

import re
from functools import partial

import pytest
from helpers import ROOT

from baselines.figures import speed

TINY = {"repeats": 1, "width": 4, "single_steps": 50, "vector_steps": 20, "days": 50, "runs": 2, "rows": 400}


@pytest.mark.slow
def test_every_measurement_gives_a_figure_even_without_the_public_sets(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("BAHNCARD_DATA_CACHE", str(tmp_path / "empty"))
    sizes = partial(
        speed.Sizes,
        **TINY,
        columns=20,
        files=20,
        tries_limits=False,
        suite="quick",
        cold_starts=(),
    )
    monkeypatch.setattr(speed, "Sizes", sizes)
    lines = cli("speed", "--trace", ROOT / "examples" / "made_up_trips.csv").splitlines()
    assert len(lines) > 30
    assert [line for line in lines if not re.search(r": \d", line)] == []
