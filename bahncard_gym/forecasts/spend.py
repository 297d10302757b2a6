"""The shipped spend forecast: quantiles of the coming spend, for any stream and horizon."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from bahncard_gym.forecasts.forecast import Forecast, from_quantiles
from bahncard_gym.forecasts.horizons import LONGEST, SHORTEST, in_order
from bahncard_gym.models import runs
from bahncard_gym.models.network import Network
from bahncard_gym.models.summaries import demand_summary
from bahncard_gym.models.summaries import inputs as versions
from bahncard_gym.observations import quantiles as observed
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream, checked_stream
from bahncard_gym.problem.windows import SHORT
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices

SHIPPED = Path(__file__).parent / "weights"

# The network gives the quantiles at these levels of ln(1 + spend/unit): the median, and the logarithms
# of the steps outwards from it. Spend of 0 was taught as a value below 0, so that it can be said exactly.
LEVELS = np.array([0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99])
MIDDLE = len(LEVELS) // 2
STEP_SCALE = 0.05
STEP_LIMIT = 6.0
FUTURES = (np.arange(200) + 0.5) / 200  # The levels of equally likely futures.
_HIGHEST_COUNTED = int(0.8 * len(FUTURES))


def _log_odds(levels: Floats) -> Floats:
    odds: Floats = np.log(levels / (1 - levels))
    return odds


def _between_levels(levels: Floats) -> tuple[Indices, Floats]:
    """For each, the place in LEVELS to its left, and its share of the way to the next."""
    known = _log_odds(LEVELS)
    wanted = _log_odds(levels)
    left = np.clip(np.searchsorted(known, wanted, side="right") - 1, 0, len(known) - 2)
    return left, (wanted - known[left]) / (known[left + 1] - known[left])


_FUTURES_BETWEEN = _between_levels(FUTURES)


def _quantiles_from(outputs: Floats32, units: Floats, left: Indices, share: Floats) -> Floats:
    """In money, from rows of the network's outputs."""
    middle = outputs[:, MIDDLE, None].astype(np.float64)
    steps = STEP_SCALE * np.exp(outputs.astype(np.float64).clip(-STEP_LIMIT, STEP_LIMIT))
    steps[:, MIDDLE] = 0
    steps[:, :MIDDLE] = -np.cumsum(steps[:, :MIDDLE][:, ::-1], axis=1)[:, ::-1]
    steps[:, MIDDLE:] = np.cumsum(steps[:, MIDDLE:], axis=1)
    grid = middle + steps
    logs = grid[:, left] + share * (grid[:, left + 1] - grid[:, left])
    money: Floats = np.expm1(logs.clip(0, 50)) * units[:, None]
    return money


@dataclass(frozen=True)
class SpendModel:
    network: Network
    version: versions.Version
    held_out: tuple[str, ...] = ()  # The open sets that it never saw.
    trained_on: frozenset[str] = frozenset()  # The digests of the real streams that it did see.

    def quantiles(self, stream: Stream, days: float, levels: Floats) -> Floats:
        places = _between_levels(levels)

        @cache
        def unordered(horizon: int) -> Floats:
            inputs, units = demand_summary.inputs_for(*stream, horizon)
            return _quantiles_from(self.network.in_blocks(self.version.select(inputs)), units, *places)

        return in_order(unordered, days, on_whole_days(stream))

    def futures(self, inputs: Floats32, unit: float) -> Floats:
        """The spend in each of the FUTURES, from the summary at one request; not yet `in_order`."""
        outputs = self.network(self.version.select(inputs[None]))
        return _quantiles_from(outputs, np.array([unit]), *_FUTURES_BETWEEN)

    def save(self, folder: Path) -> None:
        self.network.save(folder, "spend", {"inputs": self.version.name, "held_out": self.held_out})

    @classmethod
    def load(cls, folder: Path) -> "SpendModel":
        network, about = Network.load(folder, "spend")
        version = versions.named("demand", about.get("inputs"))
        if version is None or network.shape != (version.width, len(LEVELS)):
            raise ValueError(f"the spend forecast in {folder} takes inputs that this release does not know")
        return cls(network, version, tuple(about.get("held_out", ())), runs.read_training_streams(folder))


@cache
def shipped() -> SpendModel:
    return SpendModel.load(SHIPPED)


def on_whole_days(stream: Stream) -> Flags:
    """At each request, whether all gaps so far were whole days."""
    gaps = np.diff(stream.times, prepend=stream.times[:1])
    return np.logical_and.accumulate(gaps == np.floor(gaps))


def first_fare(stream: Stream) -> float:
    """A unit of money in which no scale of prices overflows."""
    return float(next(iter(stream.prices[stream.prices > 0][:1]), 1.0))


def forecast_spend(
    times: ArrayLike, prices: ArrayLike, days: float, levels: Sequence[float] = (0.1, 0.5, 0.9)
) -> Floats:
    """A row for each request: these quantiles of the spend over (t, t + days), from the requests up to it.

    `days` is from 1 to 731. The result scales with the prices, its quantiles never cross, and a longer
    horizon never gets less.
    """
    stream = checked_stream(times, prices)
    days = checks.number("days", days, SHORTEST, LONGEST)
    if np.ndim(levels) != 1 or not len(levels):
        raise ValueError(f"levels must be a list of numbers in (0, 1), got {levels!r}")
    wanted = np.array([checks.number("each of levels", level, 0, 1, "()") for level in levels])
    unit = first_fare(stream)
    return shipped().quantiles(Stream(stream.times, stream.prices / unit), days, wanted) * unit


def is_too_short(stream: Stream, days: float) -> Flags:
    """At each request, whether there are under five trips, or under a quarter of the horizon or 90 days."""
    too_short: Flags = (np.cumsum(stream.prices > 0) < 5) | (
        stream.times - stream.times[0] < min(days / 4, 90)
    )
    return too_short


def nearest_horizon(days: float) -> tuple[float, float]:
    """The one to forecast, and a factor on the result: out of range, in proportion; for ever, two years."""
    known = min(max(days, SHORTEST), LONGEST)
    return known, days / known if days < np.inf else 1.0


def expected_spend(futures: Floats) -> Floats:
    """The mean over the FUTURES, along the last axis, with none counted above the 80% quantile.

    The network knows no scale, so it gives a big spender the thousandfold growth of someone who has only
    just begun. Such futures would decide a plain mean, and never come.
    """
    expected: Floats = np.minimum(futures, futures[..., _HIGHEST_COUNTED, None]).mean(axis=-1)
    return expected


def quantiles_for(stream: Stream, days: float, levels: Sequence[float]) -> Floats:
    """`forecast_spend` for any horizon."""
    known, factor = nearest_horizon(days)
    return forecast_spend(*stream, known, levels) * factor


def as_forecast(stream: Stream, card: Card, short: float) -> Forecast:
    """That of `forecaster="learned"`."""
    ahead = quantiles_for(stream, card.validity, observed.LEVELS).T
    forecast = from_quantiles(ahead, stream, card, 0.0)
    if short:  # The short window includes its last day, and this forecast's do not.
        soon = quantiles_for(stream, short + 1e-3, (0.5,))[:, 0]
        forecast[SHORT] = np.minimum(soon, ahead[observed.MEDIAN])
    return forecast
