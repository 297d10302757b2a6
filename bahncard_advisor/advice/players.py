"""What the advice takes from `baselines`. It must work where a user's own module has taken that name."""

from typing import TYPE_CHECKING

from bahncard_gym.names import is_baselines_hidden

if TYPE_CHECKING or not is_baselines_hidden():
    from baselines.for_advice import *  # noqa: F403
else:
    from bahncard_gym._baselines.for_advice import *  # noqa: F403
