"""Fit scikit-learn's gradient boosting to the real challenge, and score it as a predictor.

pip install scikit-learn
python examples/gradient_boosting.py
bahncard challenge quantile:0.3 --forecaster examples.gradient_boosting:boosting
"""

from functools import cache

import gymnasium as gym
import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

import bahncard_gym
import baselines
from bahncard_gym import Card, Stream

ENV = "BahncardReal-v1"
LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9)


def features(history: Stream, card: Card) -> list[float]:
    """Money is in units of the card's break-even spend, so that one model serves every set and card."""
    times, prices = history
    windows = bahncard_gym.window_totals(history, card.validity, 4)
    weeks = bahncard_gym.window_totals(history, 7, 2)
    amounts = np.array([*windows, *weeks, prices[-1]]) / card.gamma
    gap = times[-1] - times[-2] if len(times) > 1 else 0.0
    return [*amounts, len(times), times[-1] - times[0], gap, card.validity]


@cache
def models() -> list[HistGradientBoostingRegressor]:
    """One for each quantile."""
    envs = [gym.make(ENV, menu=menu, split="fit") for menu in ("passes", "tiers")]
    pairs = [pair for env in envs for pair in bahncard_gym.forecast_pairs(env)]
    inputs = np.array([features(history, card) for history, card, _ in pairs])
    targets = np.log1p([spend / card.gamma for _, card, spend in pairs])
    return [
        HistGradientBoostingRegressor(loss="quantile", quantile=level, random_state=0).fit(inputs, targets)
        for level in LEVELS
    ]


def predict(histories: list[Stream], card: Card) -> np.ndarray:
    inputs = np.array([features(history, card) for history in histories])
    logs = np.column_stack([model.predict(inputs) for model in models()])
    return np.expm1(logs).clip(min=0) * card.gamma


boosting = bahncard_gym.predictor(predict, batched=True, levels=LEVELS)

if __name__ == "__main__":
    ours, plain = (
        baselines.evaluate("pfsum", gym.make(ENV, forecaster=forecaster))
        for forecaster in (boosting, "persistence")
    )
    print(f"Error: {ours.forecast_error:.3f} γ, where persistence has {plain.forecast_error:.3f} γ")
    print(f"Pinball loss: {ours.pinball_loss:.3f} γ, where persistence has {plain.pinball_loss:.3f} γ")
    print(f"PFSUM with it, against PFSUM with persistence: {baselines.compare(ours, plain)}")
