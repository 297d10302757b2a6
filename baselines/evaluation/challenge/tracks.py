"""What the challenge plays. A *contest* is one table of it: a track, a menu and a forecast."""

from typing import Any, NamedTuple

from bahncard_gym.datasets.catalogue import REAL_SETS, UNSEEN_SETS
from bahncard_gym.envs.sets import SetsSampler
from bahncard_gym.envs.settings import REAL_MENUS, real_settings
from bahncard_gym.problem.stream import stream_digest

from ..benchmark.cells import digest
from ..streams import TEST_SEED

# What `fingerprint` gives on the public sets. With it, a leaderboard needs no data.
FINGERPRINT = "7a902f7072e2b46a550a3b59"

# Every entry is set against these, each with the track's own forecast.
RULES = ("fsum", "pfsum", "follow", "dual", "upgrade", "pace")
PERSISTENCE = "persistence"
_FORECASTS: dict[str, dict[str, Any]] = {
    PERSISTENCE: {"forecaster": PERSISTENCE},
    "exact": {"forecaster": "noisy", "noise": 0.0},
    "noisy": {"forecaster": "noisy", "noise": 0.5},
    "hostile": {"forecaster": "hostile"},
}


class Contest(NamedTuple):
    track: str
    menu: str
    forecast: str = PERSISTENCE

    @property
    def sees_future(self) -> bool:
        return self.track == "forecast"

    @property
    def key(self) -> str:
        """As in `past/tiers` or `forecast/tiers/exact`."""
        return "/".join(self) if self.sees_future else f"{self.track}/{self.menu}"

    @property
    def on_same_streams(self) -> "Contest":
        """The first that has its streams and cards, and so its OPT."""
        return Contest("past", self.menu) if self.sees_future else self

    def sampler(self, forecaster: Any = None, quantiles: bool = False) -> SetsSampler:
        """An entry's own `forecaster` takes the place of persistence, and of no other."""
        sets = UNSEEN_SETS if self.track == "unseen" else REAL_SETS
        is_own = forecaster is not None and not self.sees_future
        forecast = {"forecaster": forecaster} if is_own else _FORECASTS[self.forecast]
        arguments = {"menu": self.menu, "sets": sets, "split": "test", "quantiles": quantiles}
        return SetsSampler(real_settings(arguments | forecast))


CONTESTS = (
    *(Contest(track, menu) for track in ("past", "unseen") for menu in REAL_MENUS),
    *(Contest("forecast", menu, name) for name in _FORECASTS if name != PERSISTENCE for menu in REAL_MENUS),
)


def fingerprint() -> str:
    """Of every scored stream, its cards, and how the forecasts are drawn."""
    played: list[Any] = [_FORECASTS, TEST_SEED]
    for contest in dict.fromkeys(each.on_same_streams for each in CONTESTS):
        for set_name, own in contest.sampler().by_set.items():
            # A price's last bits may differ between processors.
            cards = [(f"{card.card_cost:.8g}", card.beta, card.validity) for card in own.cards]
            streams = [(name, stream_digest(own.streams[name])) for name in own.pool.tested]
            played.append([contest.key, set_name, cards, streams])
    return digest(played)[:24]
