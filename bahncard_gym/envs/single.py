"""The single environments."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import CloudpickleWrapper

from bahncard_gym.envs.batch import EpisodeView, describe_actions
from bahncard_gym.envs.episodes.base import Episode, Played, Privileged, cost_info, privileged
from bahncard_gym.envs.episodes.stepping import ONLY_OBSERVE
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.sets import SetsSampler
from bahncard_gym.envs.settings import (
    REWARDS,
    CardSettings,
    MenuSettings,
    RealSettings,
    Settings,
    menu_settings,
    real_settings,
)
from bahncard_gym.envs.stream_log import StreamLog, noting_actions
from bahncard_gym.envs.training_form import tempered
from bahncard_gym.observations.scaled import scale
from bahncard_gym.problem.cards import Card, Menu
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Flags, Floats32

RENDER_METADATA = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}


def checked_render_mode(mode: str | None) -> str | None:
    return None if mode is None else checks.choice("render_mode", mode, ("ansi", "rgb_array"))


def not_settable(name: str) -> AttributeError:
    return AttributeError(f"cannot set {name!r}; change arguments with configure({name}=...)")


class SingleEnv(gym.Env[Floats32, Any]):
    """What the one-card environment and the menu share."""

    metadata = RENDER_METADATA

    def __init__(self, sampler: Sampler, render_mode: str | None = None) -> None:
        self.render_mode = checked_render_mode(render_mode)
        self.sampler = sampler
        self.stream_log = StreamLog()
        problem = sampler.problem
        self.observation_space = problem.space()
        self.action_space = noting_actions(self.stream_log, sampler)
        self.feature_names = problem.features
        self.skip_covered = sampler.settings.skip_covered
        self._is_tempered = sampler.settings.is_tempered
        self._choices = problem.actions
        self._scaled = problem.scaled
        self._reward = REWARDS.index(sampler.settings.reward)
        self._numeric = sampler.settings.info == "numeric"
        self._episode: Episode | None = None
        self._obs = np.zeros(len(self.feature_names), np.float32)
        self._remaining = 0
        self._wallet = np.zeros(1, problem.wallet_type)
        self._wallet["card_cost"] = sampler.card_cost
        self.episode_view = EpisodeView(self._wallet)

    @property
    def cards(self) -> Menu:
        """The terms of this episode's cards."""
        return self._started().cards if self._episode or self.sampler.varies_cards else self.sampler.cards

    def configure(self, **arguments: Any) -> None:
        """Change some of the arguments of `gym.make`, from the next reset on."""
        self.draw_from(self.sampler.configured(arguments))

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """A vector's `set_attr` ends here. An argument would land on a wrapper, and have no effect."""
        if name in _ARGUMENTS:
            raise not_settable(name)
        return super().set_wrapper_attr(name, value, force=force)

    def draw_from(self, sampler: Sampler) -> None:
        self.sampler = sampler
        if self._episode is None:
            self._wallet["card_cost"] = sampler.card_cost

    def reset(
        self, *, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        super().reset(seed=seed)
        episode = self.sampler.episode(self.np_random, options)
        episode.seed = seed
        if seed is not None:
            self.stream_log.note_seed(seed)
        if episode.name is not None:
            self.stream_log.note_names([episode.name])
        return self.start_episode(episode), cost_info(0.0, 0.0) if self._numeric else episode.reset_info

    def start_episode(self, episode: Episode) -> Floats32:
        """Play an episode that is already drawn. Return its first observation."""
        self._episode = episode
        self._wallet = episode.new_wallet()
        self.episode_view.follow(self._wallet)
        self._bought = np.zeros(len(episode), np.int64)
        self._remaining = len(episode)
        self.sampler.problem.kernels.step_one(
            self._wallet, episode.requests, self._bought, ONLY_OBSERVE, self._reward, False, self._obs
        )
        return scale(self._obs) if self._scaled else self._obs.copy()

    def step(self, action: Any) -> tuple[Floats32, float, bool, bool, dict[str, Any]]:
        episode = self._episode
        if episode is None or not self._remaining:
            self._started()
            raise RuntimeError("step() was called after the end of the episode; call reset() first")
        if type(action) is not int or not 0 <= action < self._choices:
            action = self._checked_action(action)
        reward = self.sampler.problem.kernels.step_one(
            self._wallet, episode.requests, self._bought, action, self._reward, self.skip_covered, self._obs
        )
        if self._is_tempered:
            reward = float(tempered(reward, episode.opt_cost / episode.card_cost, self.sampler.settings))
        obs = scale(self._obs) if self._scaled else self._obs.copy()
        if self.skip_covered:
            self._remaining = len(episode) - int(self._wallet["cursor"][0])
        else:
            self._remaining -= 1
        if self._remaining and not self._numeric:
            return obs, reward, False, False, {}
        cost = float(self._wallet["cost"][0])
        if self._remaining:
            opt_cost = float(episode.opt_so_far[len(episode) - self._remaining])
            return obs, reward, False, False, cost_info(cost, opt_cost)
        return obs, reward, True, False, cost_info(cost, episode.opt_cost)

    def action_masks(self) -> Flags:
        """Which actions have an effect: waiting always, and buying a deeper card than the one held."""
        if self._episode is None:
            return np.ones(self._choices, np.bool_)
        masks: Flags = self.sampler.problem.action_masks(self._wallet, self._episode.requests[None])[0]
        return masks

    def privileged(self) -> Privileged:
        """The episode's true stream and OPT's actions. **This is the future**: never act on it."""
        episode = self._started()
        return privileged(self.sampler.problem, self._wallet[0], episode.requests)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        from bahncard_gym.envs.rendering import render

        episode = self._started()
        return render(self.render_mode, episode, self._bought, len(episode) - self._remaining)

    # Evaluation calls the next six. They are methods, as only those reach an environment in a worker process.

    def packed_sampler(self) -> CloudpickleWrapper:
        """A worker's own pickling would fail on a profile that is a lambda."""
        return CloudpickleWrapper(self.sampler)  # type: ignore[arg-type]

    def raw_observation(self) -> Floats32:
        """The current one, before scaling and wrappers."""
        return self._obs.copy()

    def track_episode(self) -> None:
        """Follow the episode now in play, so that it can be reported after a wrapper has reset it."""
        self._tracked = self._started(), self._wallet, self._bought

    def tracked_episode(self) -> Played:
        episode, (wallet,), bought = self._tracked
        return Played(episode, bought[: wallet["cursor"]], float(wallet["cost"]))

    def set_episode_aside(self, every_request: bool) -> None:
        """Until `take_episode_back`, play leaves no trace. With `every_request`, it skips none."""
        self._aside = dict(vars(self))
        self._obs = self._obs.copy()
        self._np_random = None
        self.stream_log = StreamLog()
        self.skip_covered &= not every_request

    def take_episode_back(self) -> None:
        vars(self).update(vars(self).pop("_aside"))
        self.episode_view.follow(self._wallet)

    def _started(self) -> Episode:
        if self._episode is None:
            raise RuntimeError("the episode has not started; call reset() first")
        return self._episode

    def _checked_action(self, action: Any) -> int:
        value = action.item() if isinstance(action, np.ndarray) and action.ndim == 0 else action
        if isinstance(value, int | np.integer | np.bool_) and 0 <= int(value) < self._choices:
            return int(value)
        raise ValueError(f"action must be {describe_actions(self._choices)}, got {action!r}")


def _refuse_setting(name: str) -> None:
    """Or `env.unwrapped.beta = 0.5` would be accepted, and ignored."""

    def refuse(env: SingleEnv, value: Any) -> None:
        raise not_settable(name)

    setattr(SingleEnv, name, getattr(SingleEnv, name, property()).setter(refuse))


_ARGUMENTS = {each.name for kind in (CardSettings, MenuSettings, RealSettings) for each in fields(kind)}
for _name in _ARGUMENTS - {"skip_covered"}:
    _refuse_setting(_name)


class BahncardEnv(SingleEnv):
    """Requests come one at a time; at each one, buy a discount card or not.

    A card costs C, is valid on [t, t+T) and turns a price p into βp. γ = C/(1−β).

    Action: `Discrete(2)`. 1 buys a card before paying. With a valid card it has no effect.

    Observation: a float32 vector, named by `feature_names`. Money is in units of γ. Nothing in it
    depends on the true future, except through the forecast.

    Reward: −paid/C. With `reward="regret"`, minus the action's hindsight loss over C; that sums to
    −(cost − OPT)/C. With `reward="ratio"`, the same over OPT's cost; that sums to −(cost/OPT − 1).
    Both know the future, so they are for training only.

    Start: a generated stream, a stream of the `trace` (option `stream` picks it), or the caller's
    (options `times` and `prices`, and optionally `predicted_times` and `predicted_prices`).

    End: `terminated` after the last request, with `cost`, `opt_cost` and `cost_ratio` in the info.

    Arguments: `card_cost`, `beta`, `validity`, `profile`, `prices`, `noise`, `days`, `forecaster`,
    `short_window`, `advice`, `quantiles`, `every_day`, `trace`, `reward`, `observation`, `skip_covered` and
    `info`; docs/environment.md describes them. `training=True` gives the form to learn in: the regret reward,
    scaled observations, and a step only where there is a choice.
    """

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        super().__init__(Sampler(CardSettings.from_arguments(arguments)), render_mode)

    @property
    def card(self) -> Card:
        """The terms of this episode's card."""
        return self.cards[0]


class BahncardMenuEnv(SingleEnv):
    """Requests come one at a time; at each one, buy one of K discount cards, or none.

    Action: `Discrete(K+1)`. 0 buys nothing, and k buys the k-th card before paying. A new card replaces
    the one held, with no refund, and only if its β is strictly smaller. Otherwise k has no effect.

    Observation: a float32 vector, named by `feature_names`: four features for the request and the card
    held, then nine for each card. Amounts are ln(1 + x), with x in units of that card's γ.

    Reward, start and end: as in `BahncardEnv`, with the dearest card's price as C.

    Arguments: `cards`, a list of 1 to 8 (C, β, T) tuples, `Card` objects or preset names; and `profile`,
    `prices`, `noise`, `days`, `forecaster`, `quantiles`, `every_day`, `trace`, `reward`, `skip_covered`,
    `info` and `training`. See docs/menu.md.
    """

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        super().__init__(Sampler(menu_settings(arguments)), render_mode)


class BahncardRealEnv(SingleEnv):
    """`BahncardMenuEnv` on sets of real demand, each with a menu that is priced from its own spend.

    Action, observation and reward: as in `BahncardMenuEnv`. The forecast is persistence.

    Start: a set, each as likely, and then one of its streams. The info names the `set` and the `stream`,
    and reset options of those names pick them.

    End: `terminated` after the stream's last request, which is not announced.

    Arguments: `menu`, "passes" or "tiers"; `sets`, names of public sets or a mapping from names to traces;
    `everyone`; and `forecaster`, `noise`, `quantiles`, `every_day`, `reward`, `skip_covered` and `info`. A
    reset draws from the split "train", and `evaluate` plays "test", unless `split` names one for both.
    `training=True` draws from "fit", varies the streams, and tempers the ratio reward. The public sets are
    fetched on first use. See docs/real-challenge.md.
    """

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        super().__init__(SetsSampler(real_settings(arguments)), render_mode)


def env_for(settings: Settings) -> SingleEnv:
    if isinstance(settings, RealSettings):
        return BahncardRealEnv(**vars(settings))
    kind = BahncardEnv if isinstance(settings, CardSettings) else BahncardMenuEnv
    return kind(**vars(settings))
