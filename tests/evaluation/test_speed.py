"""`bahncard speed` runs. What it measures is no test's business."""

import re
from functools import partial

import pytest
from helpers import IDS, REAL, ROOT

from baselines.figures import speed

TINY = {"repeats": 1, "width": 4, "single_steps": 50, "vector_steps": 20, "days": 50, "runs": 2, "rows": 400}


@pytest.mark.slow
def test_every_measurement_gives_a_line_with_figures_even_without_the_public_sets(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("BAHNCARD_DATA_CACHE", str(tmp_path / "empty"))
    sizes = partial(
        speed.Sizes,
        **TINY,
        columns=20,
        files=20,
        tries_limits=False,
        suite="quick",
        cold_starts=("Bahncard-v0",),
    )
    monkeypatch.setattr(speed, "Sizes", sizes)
    lines = cli("speed", "--trace", ROOT / "examples" / "made_up_trips.csv").splitlines()
    topics = ["import", "bahncard --help", "quick suite", "first step", "single", *IDS[:-1]]
    topics += [f"{REAL} with {menu} on a made-up set" for menu in ("passes", "tiers")]
    topics += ["made_up_trips.csv"]
    topics += (
        ["drawing and solving"] * 4
        + ["a cheap predictor"] * 4
        + ["one cell"] * 4
        + ["reading"] * 12
        + ["the page"]
    )
    for topic, line in zip(topics, lines, strict=True):
        assert re.match(rf"{topic}.*: \d", line)
