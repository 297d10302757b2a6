"""Playing in a user's own environment, and leaving it as it was.

An agent may hold its environment and ask it questions, so play must be in those very objects and not in a
copy. Each layer therefore keeps its identity, and works on a copy of its attributes for the time being.
"""

import copy
import pickle
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from bahncard_gym.envs.single import SingleEnv

from .layers import all_layers, batch_of, call_each, has_workers, is_normaliser, layers_of


@contextmanager
def borrowed(env: Any, shared: Iterable[object] = ()) -> Iterator[None]:
    """What is `shared` is not copied. Within the block, `VecNormalize` is frozen and monitors log nothing."""
    layers = all_layers(env)
    core = layers_of(env)[-1]
    parts = [layer for layer in layers if not has_workers(layer)]
    shared = [*shared, *layers]
    for layer in layers:
        if isinstance(layer, SingleEnv):
            parts.append(layer.episode_view)
            shared.append(layer.sampler)
        elif batch := batch_of(layer):
            parts.append(batch.episode_view)
            shared += batch.samplers
    memo = {id(each): each for each in (*shared, *parts)}
    # One environment may stand in a vector twice.
    originals = {id(part): (part, vars(part)) for part in parts}.values()
    with ExitStack() as stack:
        for part, attributes in originals:
            stack.callback(setattr, part, "__dict__", attributes)
            part.__dict__ = {name: _copy_of(value, memo) for name, value in attributes.items()}
        for layer in layers:
            if is_normaliser(layer):
                layer.training = False
            if "results_writer" in vars(layer):  # The log file of Stable-Baselines3's monitors.
                layer.results_writer = None
        if has_workers(core):  # The wrappers in there are out of reach.
            call_each(core, "set_state_aside")
            stack.callback(_take_back, core)
        yield


def _take_back(vector: Any) -> None:
    vector.reset()  # Or a worker might owe the episode a reset.
    call_each(vector, "take_state_back")


def _copy_of(value: Any, memo: dict[int, Any]) -> Any:
    """What cannot be copied, such as an open file or a lock, is shared."""
    attempt = dict(memo)
    try:
        copied = copy.deepcopy(value, attempt)
    except (TypeError, ValueError, RuntimeError, pickle.PicklingError):
        return value
    memo.update(attempt)
    return copied
