"""Stable-Baselines3 models: what each was trained on, and how to give it that."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import gymnasium.wrappers.vector
import numpy as np

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.stream_log import noted_in
from bahncard_gym.observations import decoding, features, menu_features
from bahncard_gym.observations.scaled import scale, scaled_space
from bahncard_gym.problem.cards import Card

from .base import AS_GIVEN, RAW, SCALED, Needs, is_built_in
from .card_order import is_reordered
from .environments import layers
from .environments.setup import Setup, find_setup
from .external import takes_masks

_LOAD = "wrap the environment with VecNormalize.load(...)"


class Feed(NamedTuple):
    """How an agent comes by its observations. By default it gets those of the outermost layer."""

    from_raw: bool = False  # In a scaled environment: start from the core's raw observations.
    conversions: tuple[Callable[[Any], Any], ...] = ()
    statistics: Any = None  # A VecNormalize whose statistics the environment's must use.
    skips_covered: bool = False  # Whether its memory must pass over the requests that leave no choice.


def is_model(agent: object) -> bool:
    return layers.is_instance(agent, "stable_baselines3.common.base_class:BaseAlgorithm")


def is_model_or_policy(agent: object) -> bool:
    return is_model(agent) or layers.is_instance(agent, "stable_baselines3.common.policies:BasePolicy")


def needs_of(model: Any) -> Needs:
    library, _, _ = str(getattr(model.predict, "__module__", "")).partition(".")
    batches = library in ("stable_baselines3", "sb3_contrib") or getattr(model, "batched", False) is True
    space = model.observation_space
    for advice in (False, True):
        if space == features.observation_space(advice):
            return Needs(RAW, batches, takes_masks(model), advice)
        if space == scaled_space(features.width(advice)):
            return Needs(SCALED, batches, takes_masks(model), advice)
    cards = decoding.menu_size(space.shape[0]) if space.shape else None
    is_menus = cards is not None and space == menu_features.observation_space(cards)
    return Needs(RAW if is_menus else AS_GIVEN, batches, takes_masks(model))


def feed_for(model: Any, needs: Needs, setup: Setup) -> Feed:
    """Pass, convert or refuse."""
    feed = Feed() if model.observation_space == setup.observation_space else _converted(model, needs, setup)
    if not is_model(model):  # A bare policy knows nothing of its training.
        return feed
    is_recurrent = needs.batches and hasattr(model.policy, "lstm_actor")
    if is_recurrent and noted_in(model.action_space).get("skip_covered"):
        feed = feed._replace(skips_covered=not setup.changes.observations)
    if model.num_timesteps:
        _check_wrappers(model, setup)
        _check_frozen(setup)
    if setup.normaliser is not None and setup.changes.observations:
        return feed._replace(statistics=_statistics_for(model, setup.normaliser))
    normaliser = model.get_vec_normalize_env()
    if normaliser is None:
        _check_without_statistics(model, setup)
    elif normaliser.norm_obs and not _normalises_already(setup, normaliser):
        _check_learned(model, normaliser)
        return feed._replace(conversions=(*feed.conversions, normaliser.normalize_obs))
    return feed


def other_order(name: str, agent: Any, sampler: Sampler) -> str | None:
    """A caution, if a model, or one under a guard or cap, is to play its cards in another order."""
    model = agent.policy.source if is_built_in(agent) and hasattr(agent, "policy") else agent
    if not is_model_or_policy(model):
        return None
    trained = [Card(*terms) for terms in noted_in(model.action_space).get("cards", ())]
    if not is_reordered(trained, sampler.cards):
        return None
    terms = ", ".join(f"({card.card_cost:g}, {card.beta:g}, {card.validity:g})" for card in trained)
    return f"{name} was trained on these cards in another order, and will mix them up; list them as {terms}"


def _first_features(count: int, obs: Any) -> Any:
    return obs[:, :count]


def _converted(model: Any, needs: Needs, setup: Setup) -> Feed:
    trained_on = f"the model was trained on other observations, {model.observation_space}"
    if setup.changes.observations:  # What wrappers have made cannot be converted.
        warnings.warn(f"{trained_on}, than {setup.wrappers_in_words} declare", stacklevel=2)
        return Feed()
    problem = setup.sampler.problem
    width = len(problem.features)
    if problem.advice and not needs.advice:
        width = features.width(advice=False)
    if needs.observation == AS_GIVEN or model.observation_space.shape != (width,):
        raise ValueError(
            f"{trained_on}, such as normalised ones or those of advice=True; "
            "give it the environment in the same wrappers, with the same arguments"
        )
    cut = partial(_first_features, width)
    return Feed(from_raw=problem.scaled, conversions=(cut, scale) if needs.observation == SCALED else (cut,))


def _statistics_for(model: Any, layer: Any) -> Any:
    """For an environment with a VecNormalize `layer`: the model's own statistics, or None to keep those."""
    own = model.get_vec_normalize_env()
    if own is not None and not own.norm_obs:
        return own if model.num_timesteps else None
    if own is not None and _observations_counted(own) >= 1:
        _check_learned(model, own)
        return own
    was_normalised = own is not None or _was_normalised(model)
    if layer.norm_obs and was_normalised is not False:
        _check_learned(model, layer)
    elif was_normalised:
        raise ValueError(
            f"the model was trained under VecNormalize, and this one has norm_obs=False; {_LOAD}"
        )
    elif layer.norm_obs and model.num_timesteps:
        warnings.warn("the model was not trained on normalised observations, and now gets them", stacklevel=2)
    return None


def _check_without_statistics(model: Any, setup: Setup) -> None:
    was_normalised = _was_normalised(model)
    message = "the model was trained under VecNormalize, whose statistics are not saved with it"
    if was_normalised and not setup.changes.observations:
        raise ValueError(f"{message}; {_LOAD}")
    if was_normalised:
        warnings.warn(f"{message}; unless {setup.wrappers_in_words} apply them, {_LOAD}", stacklevel=2)
    elif was_normalised is None and not setup.changes.observations:
        warnings.warn(f"{message}; if it normalised observations, {_LOAD}", stacklevel=2)


def _observations_counted(normaliser: Any) -> float:
    kept = normaliser.obs_rms
    return float(min(each.count for each in kept.values()) if isinstance(kept, dict) else kept.count)


def _check_learned(model: Any, normaliser: Any) -> None:
    """Statistics that a model was trained with have counted an observation for each of its steps."""
    counted = _observations_counted(normaliser)
    if model.num_timesteps and counted < 1:
        raise ValueError(
            f"this VecNormalize is fresh, and lacks the statistics of the model's training; {_LOAD}"
        )
    if counted < model.num_timesteps / 2:
        warnings.warn(
            f"this VecNormalize has counted {counted:,.0f} observations, and the model was trained for "
            f"{model.num_timesteps:,} steps; if those are other statistics, {_LOAD}",
            stacklevel=2,
        )


def _normalises_already(setup: Setup, normaliser: Any) -> bool:
    """Whether a wrapper applies the model's statistics, as `TransformObservation` can."""
    if setup.changes.first is None or not setup.changes.observations:
        return False
    raw, shown = setup.changes.first
    own = scale(raw) if setup.sampler.problem.scaled else raw
    if setup.observation_space != setup.sampler.problem.space() or np.shape(shown) != own.shape:
        return False
    return bool(np.allclose(shown, normaliser.normalize_obs(own), atol=1e-5))


def _was_normalised(model: Any) -> bool | None:
    """For a model without a VecNormalize. None if it had one that may have normalised rewards alone.

    A saved model has no public record of this, and we promise to refuse one that has lost its statistics.
    So this reads two private attributes: its last observations, before and after normalisation.
    """
    before = getattr(model, "_last_original_obs", None)
    after = getattr(model, "_last_obs", None)
    if not isinstance(before, np.ndarray):
        return False
    if not isinstance(after, np.ndarray):  # Giving a model an environment discards it.
        return False if hasattr(model, "replay_buffer") else None  # Off-policy models always note `before`.
    return not np.array_equal(before, after) and not all(map(model.observation_space.contains, after))


def _check_frozen(setup: Setup) -> None:
    """Gymnasium's normaliser is played as it is built, unlike VecNormalize."""
    kinds = (gym.wrappers.NormalizeObservation, gym.wrappers.vector.NormalizeObservation)
    if any(isinstance(layer, kinds) and layer.update_running_mean for layer in layers.all_layers(setup.env)):
        warnings.warn(
            "NormalizeObservation goes on learning from the test streams; give it the statistics of the "
            "model's training, and set its update_running_mean to False",
            stacklevel=2,
        )


def _check_wrappers(model: Any, setup: Setup) -> None:
    """Warn if the model has lost wrappers that mattered in its training."""
    normaliser = model.get_vec_normalize_env()
    training = find_setup(model.get_env() if normaliser is None else normaliser.venv)
    if training is None or (set(training.wrappers) <= set(setup.wrappers) and not training.has_workers):
        return
    lacks_observations = training.changes.observations and not setup.changes.observations
    lacks_actions = training.changes.actions and not setup.changes.actions
    if lacks_observations or lacks_actions:
        warnings.warn(
            f"the model was trained through {training.wrappers_in_words}, and now plays without them",
            stacklevel=2,
        )
