"""Score a pretrained time-series model, amazon/chronos-bolt-tiny, as a predictor.

pip install chronos-forecasting
python examples/chronos_bolt.py
bahncard challenge quantile:0.3 --forecaster examples.chronos_bolt:bolt

The first use downloads the model from Hugging Face. CHRONOS_MODEL names another, or a folder that holds one.
"""

import math
import os
from functools import cache, lru_cache

import gymnasium as gym
import numpy as np
import torch
from chronos import BaseChronosPipeline

import bahncard_gym
import baselines
from bahncard_gym import Card, Stream

LEVELS = [0.1, 0.3, 0.5, 0.7, 0.9]
CONTEXT = 32  # The most windows that the model is shown.


@cache
def pipeline() -> BaseChronosPipeline:
    return BaseChronosPipeline.from_pretrained(os.environ.get("CHRONOS_MODEL", "amazon/chronos-bolt-tiny"))


def series(history: Stream, card: Card) -> np.ndarray:
    """The spend in each of the last windows of T days. Those before the first request are missing, not 0."""
    totals = bahncard_gym.window_totals(history, card.validity, CONTEXT)
    known = math.floor((history.times[-1] - history.times[0]) / card.validity) + 1
    totals[:-known] = np.nan
    return totals


@lru_cache(maxsize=8)
def quantiles(packed: bytes) -> np.ndarray:
    """Cards of one length ask the same question, so the last few answers are kept."""
    context = torch.tensor(np.frombuffer(packed, np.float32).reshape(-1, CONTEXT))
    by_step, _ = pipeline().predict_quantiles(context, prediction_length=1, quantile_levels=LEVELS)
    return by_step[:, 0].numpy().clip(min=0)


def predict(histories: list[Stream], card: Card) -> np.ndarray:
    return quantiles(np.array([series(history, card) for history in histories], np.float32).tobytes())


bolt = bahncard_gym.predictor(predict, batched=True, levels=LEVELS)

if __name__ == "__main__":
    ours, plain = (
        baselines.evaluate("pfsum", gym.make("BahncardReal-v1", forecaster=forecaster))
        for forecaster in (bolt, "persistence")
    )
    print(f"Error: {ours.forecast_error:.3f} γ, where persistence has {plain.forecast_error:.3f} γ")
    print(f"Pinball loss: {ours.pinball_loss:.3f} γ, where persistence has {plain.pinball_loss:.3f} γ")
    print(f"PFSUM with it, against PFSUM with persistence: {baselines.compare(ours, plain)}")
