"""The compiled step of one episode or of many, written once for one card and for a menu."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.envs.episodes.base import Kernels
from bahncard_gym.support.arrays import Floats, Floats32, Indices, Record, Records
from bahncard_gym.support.kernels import inline, prefetch, smaller, specialise

ONLY_OBSERVE = -1  # In the place of an action.
COST, REGRET, RATIO = range(3)  # The kinds of reward, in the order of `settings.REWARDS`.
_CACHE_LINE = 64  # Bytes.
_LEAD = 12  # How many slots ahead requests are fetched.


class Shared(NamedTuple):
    """Episodes that many slots replay: all their `rows` and observations, and where each slot's start.

    A slot's own requests then hold only what its actions change.
    """

    rows: Floats
    table: Floats32
    starts: Indices


# A problem's own parts take the place of these.
act: Any = None  # Pay for the next request. Return what was paid, or else the regret, in money.
observe: Any = None  # Write the observation at a request.
observe_again: Any = None  # The same from a `Shared` table. It needs no `finish`.
finish: Any = None  # A last pass over all that was written, as one flat array.
fetch_past: Any = None  # Start loading the earlier requests that the next step will look back to.
has_no_choice: Any = None  # Whether no action can have an effect at the next request.


@inline
def _reward(wallet: Record, loss: float, kind: int) -> float:
    unit = wallet["opt_cost"] if kind == RATIO else wallet["card_cost"]
    reward: float = 0.0 - loss / unit if loss else 0.0  # Where OPT costs nothing, so does doing the same.
    return reward


@inline
def _fetch(rows: Any, first: int, count: int) -> None:
    start = rows.ctypes.data + np.uint64(first * rows.strides[0])
    size = count * rows.strides[0]
    for offset in range(0, size, _CACHE_LINE):
        prefetch(start + np.uint64(offset))
    prefetch(start + np.uint64(size - 1))


def _step_one(
    wallets: Records,
    requests: Records,
    bought: Indices,
    action: int,
    kind: int,
    skip_covered: bool,
    obs: Floats32,
) -> float:
    """After the end, the observation is that of the last request again."""
    wallet = wallets[0]
    reward = 0.0
    while action != ONLY_OBSERVE:
        i = wallet["cursor"]
        reward += _reward(wallet, act(wallet, requests, requests, action, kind != COST), kind)
        bought[i] = action * (wallet["bought_at"] == i)
        goes_on = skip_covered and wallet["cursor"] < wallet["length"] and has_no_choice(wallet, requests)
        action = 0 if goes_on else ONLY_OBSERVE
    observe(wallet, requests, smaller(wallet["cursor"], wallet["length"] - 1), obs)
    finish(obs)
    return reward


def _step_all(
    wallets: Records,
    requests: Records,
    actions: Indices,
    choices: int,
    kind: int,
    skip_covered: bool,
    rewards: Floats,
    obs: Floats32,
    ended: Indices,
    shared: Shared | None,
) -> int:
    """Return how many slots ended; or −1, with nothing changed, if an action is none of the choices."""
    bad = 0
    for slot in range(len(actions)):
        bad += np.uint64(actions[slot]) >= np.uint64(choices)  # type: ignore[assignment]
    if bad:
        return -1
    count = 0
    for slot in range(len(wallets)):
        # The processor cannot follow a thousand streams by itself, so ask early for a later slot's requests.
        later = np.uint64(smaller(slot + _LEAD, len(wallets) - 1))
        soon = np.uint64(smaller(slot + _LEAD // 2, len(wallets) - 1))
        cursor = wallets[later]["cursor"]
        wallet = wallets[slot]
        own = requests[slot]
        if shared is None:
            rows = own
            _fetch(requests[later], cursor, 3)
            fetch_past(wallets[soon], requests[soon], requests[soon])
        else:
            rows = shared.rows[shared.starts[slot] :]
            _fetch(requests[later], cursor, 2)
            _fetch(shared.rows, shared.starts[later] + cursor, 2)
            _fetch(shared.table, shared.starts[later] + cursor + 1, 1)
            fetch_past(wallets[soon], shared.rows[shared.starts[soon] :], requests[soon])
        reward = 0.0
        if wallet["cursor"] < wallet["length"]:
            reward = _reward(wallet, act(wallet, rows, own, actions[slot], kind != COST), kind)
            while skip_covered and wallet["cursor"] < wallet["length"] and has_no_choice(wallet, rows):
                reward += _reward(wallet, act(wallet, rows, own, 0, kind != COST), kind)
            if wallet["cursor"] == wallet["length"]:
                ended[count] = slot
                count += 1
        rewards[slot] = reward
        shown = smaller(wallet["cursor"], wallet["length"] - 1)
        if shared is None:
            observe(wallet, rows, shown, obs[slot])
        else:
            observe_again(wallet, rows, own, shown, shared.table[shared.starts[slot] + shown], obs[slot])
    if shared is None:
        finish(obs.flat)
    return count


def _observe_slots(
    wallets: Records, requests: Records, slots: Indices, obs: Floats32, shared: Shared | None
) -> None:
    """Write the observation of each of these slots."""
    for slot in slots:
        wallet = wallets[slot]
        shown = smaller(wallet["cursor"], wallet["length"] - 1)
        if shared is None:
            observe(wallet, requests[slot], shown, obs[slot])
            finish(obs[slot])
        else:
            rows = shared.rows[shared.starts[slot] :]
            known = shared.table[shared.starts[slot] + shown]
            observe_again(wallet, rows, requests[slot], shown, known, obs[slot])


def kernels_for(label: str, **parts: Callable[..., Any]) -> Kernels:
    return Kernels(*(specialise(each, label, **parts) for each in (_step_one, _step_all, _observe_slots)))  # type: ignore[arg-type]
