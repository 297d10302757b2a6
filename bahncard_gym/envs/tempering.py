"""The ratio reward, made easier to learn from on real demand."""

from typing import Any

import numpy as np

from bahncard_gym.envs.settings import Settings


def tempered(rewards: Any, opt_in_cards: Any, settings: Settings) -> Any:
    """One step's reward, or a batch's. `opt_in_cards` is OPT's cost over the dearest card's.

    Real streams differ in size a thousandfold, and the plain ratio fails at both ends. On a large stream one
    decision hardly shows in it, and a policy learns to put off buying. So `card_regret` times the regret
    reward is added. On a tiny stream one wrong card is a hundred times OPT, which drowns all else. So a loss
    x becomes c · ln(1 + x/c), where c is `soft_clip`.
    """
    losses = -rewards * (1 + settings.card_regret * opt_in_cards)
    if settings.soft_clip:
        losses = settings.soft_clip * np.log1p(losses / settings.soft_clip)
    return 0.0 - losses
