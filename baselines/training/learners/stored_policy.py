"""Between a Stable-Baselines3 model and the NumPy networks of its run folder, in both directions."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from stable_baselines3.dqn.policies import DQNPolicy
from torch import nn

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.models.network import Layer, Network
from bahncard_gym.support.arrays import Floats32

from ...agents.environments.driver import BatchDriver
from ...agents.learned.policies import ObservationPolicy
from ...agents.models import needs_of, takes_masks
from ...agents.turns import Columns, Turn
from . import mlp

_CHECKED_EPISODES = 16
_CHECKED_STEPS = 100
# Rounding may tip a tie between two actions the other way. It cannot do so often, nor by much.
_TIE = 0.01
_MOST_TIPPED = 0.1


class Head(NamedTuple):
    """The modules that give a model's actions, or its values, from its standardised `inputs`."""

    inputs: Any
    lstm: Any
    layers: list[nn.Module]

    def network(self) -> Network:
        """With the standardisation folded into whichever layer comes first."""
        dense = mlp.to_network(self.layers)
        mean, spread = self._statistics()
        weights, biases = dense.layers[0] if self.lstm is None else _gates_of(self.lstm)
        reading = weights[: len(mean)]
        first = (
            np.concatenate((reading / spread[:, None], weights[len(mean) :])),
            biases - (mean / spread) @ reading,
        )
        if self.lstm is None:
            return Network((first, *dense.layers[1:]), dense.activation)
        return Network(dense.layers, dense.activation, memory=first)

    def take(self, network: Network) -> None:
        """The reverse, from a network of the same shape."""
        mean, spread = self._statistics()
        weights, biases = network.memory or network.layers[0]
        reading = weights[: len(mean)]
        first = np.concatenate((reading * spread[:, None], weights[len(mean) :])), biases + mean @ reading
        if self.lstm is None:
            mlp.set_layers(self.layers, (first, *network.layers[1:]))
        else:
            _set_gates(self.lstm, first)
            mlp.set_layers(self.layers, network.layers)

    def _statistics(self) -> tuple[Floats32, Floats32]:
        return self.inputs.mean.numpy(), self.inputs.spread.numpy()


def _gates_of(lstm: Any) -> Layer:
    if lstm.num_layers != 1 or lstm.bidirectional or lstm.proj_size or not lstm.bias:
        raise ValueError(f"only a plain LSTM of one layer can be stored; got {lstm}")
    weights = torch.cat((lstm.weight_ih_l0, lstm.weight_hh_l0), dim=1)
    return weights.detach().numpy().T.copy(), (lstm.bias_ih_l0 + lstm.bias_hh_l0).detach().numpy()


def _set_gates(lstm: Any, gates: Layer) -> None:
    weights, biases = map(torch.tensor, gates)
    lstm.load_state_dict(
        {
            "weight_ih_l0": weights[: lstm.input_size].T,
            "weight_hh_l0": weights[lstm.input_size :].T,
            "bias_ih_l0": biases,
            "bias_hh_l0": torch.zeros_like(biases),
        }
    )


def actor_of(model: Any) -> Head:
    policy = model.policy
    if isinstance(policy, DQNPolicy):
        return Head(policy.q_net.features_extractor, None, list(policy.q_net.q_net))
    if not hasattr(policy, "mlp_extractor"):
        raise ValueError(f"a {type(policy).__name__} cannot be stored as a plain network")
    layers = [*policy.mlp_extractor.policy_net, policy.action_net]
    return Head(policy.features_extractor, getattr(policy, "lstm_actor", None), layers)


def critic_of(model: Any) -> Head | None:
    policy = model.policy
    if isinstance(policy, DQNPolicy):
        return None
    layers = [*policy.mlp_extractor.value_net, policy.value_net]
    return Head(policy.features_extractor, getattr(policy, "lstm_critic", None), layers)


def check_finite(model: Any) -> None:
    mlp.check_finite(model.policy.parameters())


def export(model: Any) -> ObservationPolicy:
    """The greedy policy."""
    check_finite(model)
    needs = needs_of(model)
    return ObservationPolicy(actor_of(model).network(), masked=needs.masks, quantiles=needs.quantiles)


def start_from(model: Any, network: Network, folder: Path) -> None:
    """Give the model the weights of the run in `folder`, whose policy is `network`."""
    _take(actor_of(model), network, folder)
    if isinstance(model.policy, DQNPolicy):
        model.policy.q_net_target.load_state_dict(model.policy.q_net.state_dict())
    critic = critic_of(model)
    if critic and (folder / "critic.json").exists():  # Runs of earlier releases have none.
        _take(critic, Network.load(folder, "critic")[0], folder)


def _take(head: Head, network: Network, folder: Path) -> None:
    stored = _in_words(network)
    needed = _in_words(head.network())
    if stored != needed:
        raise ValueError(f"--from {folder} holds a network of {stored}, and this run needs one of {needed}")
    head.take(network)


def _in_words(network: Network) -> str:
    inputs, outputs = network.shape
    memory = f"an LSTM of {network.memory_size}, " if network.memory else ""
    widths = [len(biases) for _, biases in network.layers[:-1]]
    return f"{inputs} inputs, {memory}{network.activation} layers {widths} and {outputs} outputs"


def check_export(policy: ObservationPolicy, model: Any, sampler: Sampler, rng: Generator) -> None:
    """Show both the same fresh episodes, and refuse the export if it would act otherwise."""
    episodes = [sampler.episode(rng) for _ in range(_CHECKED_EPISODES)]
    driver = BatchDriver(sampler.problem, episodes)
    slots = np.arange(driver.size)
    starts = np.ones(driver.size, np.bool_)
    playing = starts.copy()
    obs = driver.observations()
    own_state = None
    model_state = None
    shortfalls: list[Floats32] = []
    while playing.any() and len(shortfalls) < _CHECKED_STEPS:
        masking = {"action_masks": driver.masks()} if takes_masks(model) else {}
        actions, model_state = model.predict(obs, model_state, starts, deterministic=True, **masking)
        usual, quantiles = Columns.of(sampler.problem).split(obs)
        scores, own_state = policy.scores(
            Turn(usual, starts, playing, True, None, quantiles=quantiles), own_state
        )
        shortfalls.append((scores.max(axis=1) - scores[slots, actions])[playing])
        # Some actions are random, so that cards are held even if the model never buys one.
        by_chance = rng.integers(sampler.problem.actions, size=driver.size)
        obs, ended, starts = driver.step(np.where(rng.random(driver.size) < 0.05, by_chance, actions))
        playing &= ~ended
    every = np.concatenate(shortfalls)
    differing = np.count_nonzero(every)
    if differing > _MOST_TIPPED * len(every) or not every.max() <= _TIE:
        raise ValueError(
            f"the export acts otherwise than its {type(model).__name__} model at {differing} of "
            f"{len(every)} requests of fresh episodes, so it was not saved"
        )
