"""Playing in a user's own environment, and leaving it as it was.

An agent may hold its environment and ask it questions, so play must be in those very objects and not in a
copy. Each layer therefore keeps its identity, and works on a copy of its attributes for the time being.
"""

import copy
import pickle
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from bahncard_gym.envs.single import SingleEnv

from .layers import all_layers, batch_of, call_each, has_workers, is_normaliser
from .views import JoinedView, View

_ONE_AT_A_TIME = threading.RLock()  # Threads may evaluate in the same environment.


@contextmanager
def borrowed(env: Any, shared: Iterable[object] = ()) -> Iterator[None]:
    """What is `shared` is not copied. Within the block, `VecNormalize` is frozen and monitors log nothing."""
    with _ONE_AT_A_TIME, ExitStack() as stack:
        for part, own, copied in _copies(env, shared):
            stack.callback(setattr, part, "__dict__", own)
            part.__dict__ = copied
        for layer in all_layers(env):
            if is_normaliser(layer):
                layer.training = False
            if "results_writer" in vars(layer):  # The log file of Stable-Baselines3's monitors.
                layer.results_writer = None
            if has_workers(layer):  # The wrappers in there are out of reach.
                call_each(layer, "set_state_aside")
                stack.callback(_take_back, layer)
        yield


@contextmanager
def showing_price(view: View, card_cost: float) -> Iterator[None]:
    """Within the block, every slot of the view has this price, and no episode has ended."""
    with _ONE_AT_A_TIME, ExitStack() as stack:
        for each in view.current() if isinstance(view, JoinedView) else [view]:
            stack.callback(setattr, each, "__dict__", vars(each))
            each.__dict__ = vars(each.idle_at(card_cost))
        yield


def _copies(env: Any, shared: Iterable[object]) -> list[tuple[Any, dict[str, Any], dict[str, Any]]]:
    """Each object that keeps its identity, with its attributes and a copy of them."""
    layers = all_layers(env)
    parts = [layer for layer in layers if not has_workers(layer)]
    uncopied = [*shared, *layers]
    for layer in layers:
        if isinstance(layer, SingleEnv):
            parts.append(layer.episode_view)
            uncopied.append(layer.sampler)
        elif batch := batch_of(layer):
            parts.append(batch.episode_view)
            uncopied += batch.samplers
    memo = {id(each): each for each in (*uncopied, *parts)}
    return [
        (part, vars(part), {name: _copy_of(value, memo) for name, value in vars(part).items()})
        for part in parts
    ]


def _take_back(vector: Any) -> None:
    vector.reset()  # Or a worker might owe the episode a reset.
    call_each(vector, "take_state_back")


def _copy_of(value: Any, memo: dict[int, Any]) -> Any:
    """What cannot be copied, such as an open file or a lock, is shared."""
    known = len(memo)
    try:
        return copy.deepcopy(value, memo)
    except (TypeError, ValueError, RuntimeError, pickle.PicklingError):
        while len(memo) > known:  # Forget the half-made copies.
            memo.popitem()
        return value
