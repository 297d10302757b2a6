"""The single environment."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from bahncard_gym import checks
from bahncard_gym.arrays import Flags, Floats32
from bahncard_gym.card import Card
from bahncard_gym.episode import Episode, act_and_look, final_info, look
from bahncard_gym.observation import CARD_LEFT, FEATURES, observation_space, width
from bahncard_gym.settings import Settings
from bahncard_gym.world import World

RENDER_METADATA = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}


def checked_render_mode(mode: str | None) -> str | None:
    return None if mode is None else checks.choice("render_mode", mode, ("ansi", "rgb_array"))


class BahncardEnv(gym.Env[Floats32, Any]):
    """Requests come one at a time; at each one, buy a discount card or not.

    A card costs C, is valid on [t, t+T) and turns a price p into βp. γ = C/(1−β).

    Action: `Discrete(2)`. 1 buys a card before paying. With a valid card it has no effect.

    Observation: a float32 vector, named by `feature_names`. Money is in units of γ. Nothing in it
    depends on the true future, except through the forecast.

    Reward: −paid/C. With `reward="regret"`, minus the action's hindsight loss over C; that sums to
    −(cost − OPT)/C and knows the future, so it is for training only.

    Start: a generated stream, a stream of the `trace` (option `stream` picks it), or the caller's
    (options `times` and `prices`, and optionally `predicted_times` and `predicted_prices`).

    End: after the last request, with `cost`, `opt_cost` and `cost_ratio` in the info. A generated
    stream is `terminated`. Any other is `truncated`, as its end is not announced.

    Arguments: `card_cost`, `beta`, `validity`, `profile`, `prices`, `noise`, `days`, `forecaster`,
    `short_window`, `advice`, `every_day`, `trace` and `reward`; docs/environment.md describes them.
    """

    metadata = RENDER_METADATA

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        self.render_mode = checked_render_mode(render_mode)
        self.world = World(Settings(**arguments))
        self.observation_space = observation_space(self.world.settings.advice)
        self.action_space = gym.spaces.Discrete(2)
        self.feature_names = FEATURES[: width(self.world.settings.advice)]
        self._regret = self.world.settings.reward == "regret"
        self._episode: Episode | None = None
        self._seen = np.zeros(len(self.feature_names), np.float32)
        self._remaining = 0

    @property
    def card(self) -> Card:
        """The terms of this episode's card."""
        return self._started().card if self.world.draws_card else self.world.cards[0]

    def reset(
        self, *, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        super().reset(seed=seed)
        episode = self._episode = self.world.episode(self.np_random, options)
        self._wallet = episode.new_wallet()
        self._bought = np.zeros(len(episode), np.bool_)
        self._remaining = len(episode)
        look(self._wallet, 0, episode.requests, self._seen)
        return self._seen.copy(), {} if episode.name is None else {"stream": episode.name}

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        episode = self._episode
        if episode is None or not self._remaining:
            self._started()
            raise RuntimeError("step() was called after the end of the episode; call reset() first")
        if type(action) is not int or not 0 <= action <= 1:
            action = _checked_action(action)
        reward = act_and_look(
            self._wallet, episode.requests, self._bought, action == 1, self._regret, self._seen
        )
        self._remaining -= 1
        if self._remaining:
            return self._seen.copy(), reward, False, False, {}
        info = final_info(float(self._wallet["cost"][0]), episode.opt_cost)
        return self._seen.copy(), reward, episode.end_is_known, not episode.end_is_known, info

    def action_masks(self) -> Flags:
        """Which actions have an effect: waiting always, buying only without a valid card."""
        return np.array([True, self._seen[CARD_LEFT] == 0])

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        from bahncard_gym.rendering import render

        episode = self._started()
        return render(self.render_mode, episode, self._bought, len(episode) - self._remaining)

    def _started(self) -> Episode:
        if self._episode is None:
            raise RuntimeError("the episode has not started; call reset() first")
        return self._episode


def _checked_action(action: Any) -> int:
    value = action.item() if isinstance(action, np.ndarray) and action.ndim == 0 else action
    if isinstance(value, int | np.integer | np.bool_) and 0 <= int(value) <= 1:
        return int(value)
    raise ValueError(f"action must be 0 (wait) or 1 (buy), got {action!r}")
