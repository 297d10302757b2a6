"""A policy under any number of guards and caps, which share one account of what was really played."""

import copy
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.view import PriceSource
from bahncard_gym.observations.decoding import decode, first_in_window, masks_from
from bahncard_gym.problem.accounting import can_buy
from bahncard_gym.problem.cards import terms_of
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Record, Records
from bahncard_gym.support.kernels import hot_kernel, inline, larger

from ..adoption import ExternalAgent, as_agent
from ..base import IDLE, Agent, Proposals, card_price, is_built_in, next_memory
from ..environments.setup import Setup
from ..learned.upgrades import upgrade
from . import limits
from .limits import ACCOUNT, CAP, LIMIT, PAST_COLUMNS

_BLANK = np.zeros((), ACCOUNT)
_BLANK["bought_at"] = -1
_FAULTS = (
    "",
    "its observations are not the environment's own, in order: a wrapper changes or normalises them, "
    "or requests are skipped, and it must see every request",
    "the card held is not the one that its actions bought: they were not played, or requests are skipped",
    "its ratio is below 2 − β for this episode's card",
)


@inline
def _limited(
    terms: Records, proposal: int, price: float, offers: Records, accounts: Records, past: Floats, i: int
) -> int:
    """Pass a wish through each limit, from the innermost, and pay. `arrive` has been called."""
    own = accounts[0]
    action = proposal if proposal and can_buy(own, offers[proposal - 1]["beta"]) else 0
    for n in range(len(terms)):
        account = accounts[n + 1]
        own_past = past[:, PAST_COLUMNS * (n + 1) :]
        if terms[n]["kind"] == CAP:
            action = limits.cap(terms[n], action, own, past, account, own_past, i, price, offers)
        else:
            action = limits.guard(terms[n], action, own, account, own_past, i, price, offers)
    limits.pay(own, i, action, price, offers)
    return action


@inline
def _fault(terms: Records, request: Record, offers: Records, own: Record, past: Floats, i: int) -> int:
    """Whether an observation disagrees with those before it, or with the actions taken."""
    past[i, 1] = own["spent"]
    own["spent"] += request["price"]
    # After an episode's end, its last request is shown again.
    mark = (
        request["price"] + request["gap"] + offers[0]["spend"] + offers[0]["forecast"] + offers[0]["horizon"]
    )
    repeated = i > 0 and own["amounts"][0] == mark
    own["amounts"][0] = mark
    # Stable-Baselines3 goes on flagging a start in environments that it no longer counts.
    if repeated or request["gap"] == IDLE or (i == 0 and request["gap"] > 0):
        return 0
    for offer in offers:
        spend = own["spent"] - past[first_in_window(offer, i), 1]
        shown = offer["spend"] * offer["gamma"]
        slack = (1e-5 + 1e-7 * offer["gamma"] / offer["cost"]) * shown + 1e-13 * own["spent"] + 1e-30
        if not (
            0 <= offer["beta"] < 1 and 1 <= offer["recent_requests"] <= i + 1 and abs(spend - shown) <= slack
        ):
            return 1
    for limit in terms:
        if limit["kind"] == CAP and 0 < limit["factor"] < 2 - offers[0]["beta"] - 1e-7:
            return 3
    return 2 if request["held"] != own["card"] else 0


@hot_kernel
def _across_batch(
    terms: Records,
    actions: Indices,
    requests: Records,
    offers: Records,
    position: Indices,
    accounts: Records,
    past: Floats,
) -> int:
    """Turn wishes into actions. Return one of the _FAULTS."""
    worst = 0
    for e in range(len(requests)):
        limits.arrive(accounts[e, 0], past[e], position[e], offers[e])
        worst = larger(worst, _fault(terms, requests[e], offers[e], accounts[e, 0], past[e], position[e]))
        actions[e] = _limited(
            terms, actions[e], requests[e]["price"], offers[e], accounts[e], past[e], position[e]
        )
    return worst


@hot_kernel
def _along_episode(
    terms: Records,
    actions: Indices,
    upgrades: Floats32,
    times: Floats,
    validities: Floats,
    requests: Records,
    offers: Records,
    accounts: Records,
    past: Floats,
) -> None:
    own = accounts[0]
    for i in range(len(requests)):
        limits.arrive(own, past, i, offers[i])
        proposal = 0 if own["card"] else actions[i]
        if own["card"] and len(upgrades):
            left = np.float32(1 - (times[i] - times[own["bought_at"]]) / validities[own["card"] - 1])
            proposal = upgrade(upgrades[i], offers[i], own["card"], np.float64(left))
        actions[i] = _limited(terms, proposal, requests[i]["price"], offers[i], accounts, past, i)


def play_proposals(
    proposals: list[Proposals] | None,
    episodes: Sequence[Episode],
    terms: Records | None = None,
    price: float = 1.0,
) -> list[Indices] | None:
    """The actions that come of these wishes, under some limits or none."""
    if proposals is None:
        return None
    terms = np.zeros(0, LIMIT) if terms is None else terms
    played = []
    for (first, upgrades), episode in zip(proposals, episodes, strict=True):
        accounts = np.full(len(terms) + 1, _BLANK)
        past = np.empty((len(episode), PAST_COLUMNS * (len(terms) + 1)))
        accounts["card_price"] = price
        played.append(first.copy())
        clock = episode.stream.times, terms_of(episode.cards)[2]
        _along_episode(terms, played[-1], upgrades, *clock, *decode(episode.table), accounts, past)
    return played


class Shield(Agent):
    """`agent` under one more limit."""

    remembers = True
    _refuses = False  # Whether a promise that it cannot keep is an error, or else a warning.

    def __init__(self, agent: Any, setup: Setup, limit: tuple[int, float, float, bool]) -> None:
        if obstacle := setup.obstacle():
            self._cannot(obstacle)
        self.agent = agent
        policy = as_agent(agent, setup)
        self._terms = np.array([limit], LIMIT)
        self.money_from = setup.usage if limit[3] else None
        if isinstance(policy, Shield) and is_built_in(policy):  # It must know what was played in the end.
            self._terms = np.concatenate((policy._terms, self._terms))
            self.money_from = self.money_from or policy.money_from
            policy = policy._policy
        self._policy: Any = policy if is_built_in(policy) else ExternalAgent(policy, setup.space)
        self.money_from = self.money_from or getattr(self._policy, "money_from", None)
        self.uses_advice = getattr(policy, "uses_advice", False)
        self.one_at_a_time = self._policy.one_at_a_time

    def _cannot(self, cause: str) -> None:
        message = f"{self.name} cannot keep its bound: {cause}"
        if self._refuses:
            raise ValueError(message)
        warnings.warn(message, stacklevel=4)

    def check_width(self, width: int, got: str = "") -> None:
        super().check_width(width, got)
        if isinstance(self._policy, Agent):
            self._policy.check_width(width, got)

    def decide(self, obs: Floats32, state: Any, starts: Flags, deterministic: bool) -> tuple[Indices, Any]:
        if state is not None and (not isinstance(state, tuple) or len(state) != 2):
            raise ValueError("state must be what this agent returned")
        inner, memory = state or (None, None)
        requests, offers = decode(obs)
        accounts = len(self._terms) + 1
        memory = next_memory(memory, starts, np.full(accounts, _BLANK), PAST_COLUMNS * accounts)
        first = memory.position == 0
        if first.any():
            memory.running["card_price"][first] = card_price(self.money_from)
        if isinstance(self._policy, Agent):
            proposals, inner = self._policy.decide(obs, inner, first, deterministic)
        else:  # It gets a copy, which it may write to.
            proposals, inner = self._policy.act(
                obs.copy(), inner, first, deterministic, lambda: masks_from(obs)
            )
        actions = np.array(proposals != 0 if offers.shape[1] == 1 else proposals, np.int64)
        if (
            offers.shape[1] > 1
            and ((actions != proposals) | (actions < 0) | (actions > offers.shape[1])).any()
        ):
            raise ValueError(
                f"the agent under {self.name} must give actions from 0 to {offers.shape[1]}, got {proposals}"
            )
        if fault := _across_batch(self._terms, actions, requests, offers, *memory):
            self._cannot(_FAULTS[fault])
        return actions, (inner, memory)

    def actions_for(self, episodes: Sequence[Episode]) -> list[Indices] | None:
        lowest = min(episode.cards[0].beta for episode in episodes)
        caps = self._terms["factor"][(self._terms["kind"] == CAP) & (self._terms["factor"] > 0)]
        if not is_built_in(self._policy) or (caps < 2 - lowest).any():
            return None
        return play_proposals(
            self._policy.proposals_for(episodes), episodes, self._terms, card_price(self.money_from)
        )

    def following(self, source: PriceSource) -> Agent:
        copied: Any = super().following(source)
        if isinstance(self._policy, Agent):
            copied._policy = self._policy.following(source)
        return copied  # type: ignore[no-any-return]

    def sampling(self, seed: int) -> Agent:
        copied = copy.copy(self)
        if isinstance(self._policy, Agent):
            copied._policy = self._policy.sampling(seed)
        return copied
