"""Stable-Baselines3 models: what each was trained on, and how to give it that."""

import inspect
import warnings
from functools import cache
from typing import Any, NamedTuple

import gymnasium as gym
import gymnasium.wrappers.vector
import numpy as np

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.stream_log import noted_in
from bahncard_gym.observations import features, menu_features
from bahncard_gym.observations.scaled import scale, scaled_space
from bahncard_gym.problem.cards import MAX_CARDS, Card

from .base import AS_GIVEN, RAW, SCALED, Needs, is_built_in
from .card_order import is_reordered
from .environments import layers
from .environments.setup import Setup
from .turns import Columns, Turn

_LOAD = "wrap the environment with VecNormalize.load(...)"
_SAME = "give it the environment in the same wrappers, with the same arguments and spaces"
# These change nothing that a model has learned to rely on, or are seen to by themselves.
_MAY_BE_LEFT_OUT = {"TimeLimit", "max_episode_steps", "SkipCovered", "FlattenObservation", "VecNormalize"}
_IN_WORKERS = "an ObservationWrapper in its workers"


class Feed(NamedTuple):
    """How an agent comes by its observations. By default it gets those of the outermost layer."""

    from_raw: bool = False  # In a scaled environment: start from the core's raw observations.
    kept: list[int] | None = None  # For a model of other observations than these: the features to keep,
    scales: bool = False  # and whether to scale them.
    statistics: Any = None  # The VecNormalize that it was trained under,
    normalises: bool = False  # and whether to apply that here, as the environment has none.
    skips_covered: bool = False  # Whether its memory must pass over the requests that leave no choice.

    def observations(self, turn: Turn) -> Any:
        obs = turn.obs
        if self.kept is not None:
            if turn.unwrapped is not None:
                raise ValueError(
                    f"the model was trained on other observations, and a wrapper changes these; {_SAME}"
                )
            obs = scale(obs[:, self.kept]) if self.scales else obs[:, self.kept]
        if self.normalises and not self._is_normalised(turn):
            obs = self.statistics.normalize_obs(obs)
        return obs

    def _is_normalised(self, turn: Turn) -> bool:
        """Whether a wrapper applies the model's statistics, as `TransformObservation` can."""
        if turn.unwrapped is None or np.shape(turn.obs) != turn.unwrapped.shape:
            return False
        return np.allclose(turn.obs, self.statistics.normalize_obs(turn.unwrapped), atol=1e-5)


def is_model(agent: object) -> bool:
    return layers.is_instance(agent, "stable_baselines3.common.base_class:BaseAlgorithm")


def is_model_or_policy(agent: object) -> bool:
    return is_model(agent) or layers.is_instance(agent, "stable_baselines3.common.policies:BasePolicy")


def takes_masks(agent: Any) -> bool:
    try:
        return "action_masks" in inspect.signature(agent.predict).parameters
    except (TypeError, ValueError):  # Compiled code may have no signature.
        return False


def needs_of(model: Any) -> Needs:
    library, _, _ = str(getattr(model.predict, "__module__", "")).partition(".")
    batches = library in ("stable_baselines3", "sb3_contrib") or getattr(model, "batched", False) is True
    kinds = (kind for space, kind in _known_spaces() if space == model.observation_space)
    return next(kinds, Needs(AS_GIVEN))._replace(batches=batches, masks=takes_masks(model))


@cache
def _known_spaces() -> list[tuple[gym.Space[Any], Needs]]:
    known: list[tuple[gym.Space[Any], Needs]] = []
    for quantiles in (False, True):
        for advice in (False, True):
            raw = Needs(RAW, advice=advice, quantiles=quantiles)
            known.append((features.observation_space(advice, quantiles), raw))
            scaled = scaled_space(features.feature_names(advice, quantiles))
            known.append((scaled, raw._replace(observation=SCALED)))
        for cards in range(1, MAX_CARDS + 1):
            known.append((menu_features.observation_space(cards, quantiles), Needs(RAW, quantiles=quantiles)))
    return known


def feed_for(model: Any, needs: Needs, setup: Setup) -> Feed:
    """Pass, convert or refuse."""
    feed = Feed() if model.observation_space == setup.observation_space else _converted(model, needs, setup)
    if not is_model(model):  # A bare policy knows nothing of its training.
        return feed
    is_recurrent = needs.batches and hasattr(model.policy, "lstm_actor")
    skips_covered = is_recurrent and bool(noted_in(model.action_space).get("skip_covered"))
    statistics = None
    if model.num_timesteps:
        _check_wrappers(model, setup)
        statistics = _statistics_for(model, setup.normaliser)
    normalises = statistics is not None and setup.normaliser is None
    return feed._replace(statistics=statistics, normalises=normalises, skips_covered=skips_covered)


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


def _converted(model: Any, needs: Needs, setup: Setup) -> Feed:
    problem = setup.sampler.problem
    usual = Columns.of(problem).usual
    kept = [place for place in range(usual) if needs.advice or problem.features[place] != "advice"]
    kept += range(usual, len(problem.features)) if needs.quantiles else ()
    has_all = problem.advice >= needs.advice and problem.quantiles >= needs.quantiles
    if needs.observation == AS_GIVEN or not has_all or model.observation_space.shape != (len(kept),):
        raise ValueError(
            f"the model was trained on other observations, {model.observation_space}, such as normalised "
            f"ones or those of advice=True or quantiles=True; {_SAME}"
        )
    return Feed(from_raw=problem.scaled, kept=kept, scales=needs.observation == SCALED)


def _statistics_for(model: Any, layer: Any) -> Any:
    """The VecNormalize that the model needs, if any. `layer` is the environment's, if it has one."""
    own = model.get_vec_normalize_env()
    was_normalised = _was_normalised(model)
    at_hand = [each for each in (own, layer) if each is not None and each.norm_obs]
    if at_hand and was_normalised is not False:
        return _with_training_counted(model, at_hand)
    if was_normalised:
        raise ValueError(
            f"the model was trained under VecNormalize, whose statistics are not saved with it; {_LOAD}"
        )
    if was_normalised is None:
        warnings.warn(
            f"the saved model does not say whether it was trained under VecNormalize. If so, {_LOAD}; "
            "if not, load it with its environment",
            stacklevel=2,
        )
    elif own is not None:  # If it normalised rewards alone, so must the environment's.
        return own
    elif at_hand:
        warnings.warn("the model was not trained on normalised observations, and now gets them", stacklevel=2)
    return None


def _was_normalised(model: Any) -> bool | None:
    """None for a loaded model whose note does not say, unless it has been given its environment."""
    noted: bool | None = noted_in(model.action_space).get("normalised")
    if noted is not None:
        return noted
    if model.get_env() is None and not is_from_our_trainer(model):
        return None
    own = model.get_vec_normalize_env()
    return own is not None and bool(own.norm_obs)


def is_from_our_trainer(model: Any) -> bool:
    return getattr(model.policy_kwargs.get("features_extractor_class"), "is_from_our_trainer", False)


def _with_training_counted(model: Any, normalisers: list[Any]) -> Any:
    """The first that is not fresh. Those of a training have counted an observation for each of its steps."""
    for normaliser in normalisers:
        kept = normaliser.obs_rms
        counted = min(each.count for each in kept.values()) if isinstance(kept, dict) else kept.count
        if 1 <= counted < model.num_timesteps / 2:
            warnings.warn(
                f"this VecNormalize has counted {counted:,.0f} observations, and the model was trained for "
                f"{model.num_timesteps:,} steps; if those are other statistics, {_LOAD}",
                stacklevel=2,
            )
        if counted >= 1:
            return normaliser
    raise ValueError(f"this VecNormalize is fresh, and lacks the statistics of the model's training; {_LOAD}")


def _wrappers_that_matter(env: Any) -> list[str]:
    names = [name for name in layers.active_wrappers(env) if name not in _MAY_BE_LEFT_OUT]
    core = layers.layers_of(env)[-1]
    can_ask = layers.has_workers(core) and not core.closed
    if can_ask and any(layers.call_each(core, "has_wrapper_attr", "observation")):
        names.append(_IN_WORKERS)
    return names


def _check_wrappers(model: Any, setup: Setup) -> None:
    kinds = (gym.wrappers.NormalizeObservation, gym.wrappers.vector.NormalizeObservation)
    if any(isinstance(layer, kinds) and layer.update_running_mean for layer in layers.all_layers(setup.env)):
        warnings.warn(
            "NormalizeObservation goes on learning from the test streams; give it the statistics of the "
            "model's training, and set its update_running_mean to False",
            stacklevel=2,
        )
    if (training := model.get_env()) is None:
        return
    then = _wrappers_that_matter(training)
    now = _wrappers_that_matter(setup.env)
    lost = [name for name in then if name not in now]
    if now and _IN_WORKERS in (*then, *now):  # Its name is not known, and may be the same.
        return
    if lost:
        warnings.warn(
            f"the model was trained through {', '.join(lost)}, and now plays without; if that changed its "
            f"observations or actions, {_SAME}",
            stacklevel=2,
        )
