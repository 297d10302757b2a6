"""The `baselines` package under a second name, for when a user's own module has taken the first."""

from bahncard_gym.names import BASELINES

__path__ = [str(BASELINES)]
