"""How long the page takes to answer, for `bahncard speed`."""

import io
import statistics
import time
from datetime import date, timedelta

import numpy as np

from bahncard_gym.problem.presets import FAMILIES

from .server import make_app

_DAYS = 1826
_FIRST_DAY = date(2020, 1, 1)


def answer_time(repeats: int) -> str:
    """From sending the form of the cards to having the whole answer. The first round compiles."""
    fares = np.random.default_rng(0).lognormal(2.5, 0.6, _DAYS)
    rows = "".join(f"{_FIRST_DAY + timedelta(day)},{fare:.2f}\n" for day, fare in enumerate(fares))
    client = make_app().test_client()
    upload = {"files": (io.BytesIO(f"date,price\n{rows}".encode()), "made_up.csv")}
    _, _, token = client.post("/file/start", data=upload).location.rpartition("/")
    form = {"card": list(FAMILIES["bahncard"]), "date": str(_FIRST_DAY + timedelta(_DAYS))}
    seconds = []
    for _ in range(1 + repeats):
        start = time.perf_counter()
        address = client.post(f"/cards/{token}", data=form).location
        while 'http-equiv="refresh"' in (page := client.get(address).text):
            pass  # Each request waits by itself.
        if 'class="verdict' not in page:
            raise ValueError("the page gave no answer to time")
        seconds.append(time.perf_counter() - start)
    return (
        f"the page's answer for five years of daily rows: {statistics.median(seconds[1:]):.2f} s (target 2 s)"
    )
