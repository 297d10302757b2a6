"""Any number of limits on one policy. They share one account of what was really played."""

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.observations.decoding import decode, first_in_window
from bahncard_gym.problem.accounting import can_buy
from bahncard_gym.problem.cards import VALIDITY, terms_of
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Record, Records
from bahncard_gym.support.kernels import hot_kernel, inline, larger

from ..base import Plan
from ..learned.upgrades import upgrade
from . import limits
from .limits import ACCOUNT, CAP, LIMIT, PAST_COLUMNS, SPENT_BEFORE

NO_LIMITS = np.zeros(0, LIMIT)
OWN = 0  # The account of the play itself. That of each limit follows, from the innermost.

# Why a bound cannot be kept. Of several, the last is told.
NO_FAULT, MASKED, OTHER_OBSERVATIONS, OTHER_CARD, RATIO_TOO_LOW = range(5)


def new_accounts(stack: Records) -> Records:
    accounts = np.zeros(len(stack) + 1, ACCOUNT)
    accounts["bought_at"] = -1
    return accounts


def past_columns(stack: Records) -> int:
    return PAST_COLUMNS * (len(stack) + 1)


@inline
def _limited(
    stack: Records, proposal: int, price: float, offers: Records, accounts: Records, past: Floats, i: int
) -> int:
    """Pass a proposal through each limit, from the innermost. `arrive` has been called."""
    own = accounts[OWN]
    action = proposal if proposal and can_buy(own, offers[proposal - 1]["beta"]) else 0
    for number in range(len(stack)):
        limit = stack[number]
        account = accounts[number + 1]
        its_past = past[:, PAST_COLUMNS * (number + 1) :]
        if limit["kind"] != CAP:
            action = limits.guard(limit, action, own, account, its_past, i, price, offers)
        elif len(offers) == 1:
            action = limits.one_card_cap(limit, action, own, past, account, its_past, i, price, offers)
        else:
            action = limits.menu_cap(limit, action, own, account, its_past, i, price, offers)
    return action


@inline
def _fault(request: Record, offers: Records, own: Record, past: Floats, i: int) -> int:
    """Whether an observation disagrees with those before it, or with the actions taken."""
    past[i, SPENT_BEFORE] = own["spent"]
    own["spent"] += request["price"]
    for offer in offers:
        spend = own["spent"] - past[first_in_window(offer, i), SPENT_BEFORE]
        shown = offer["spend"] * offer["gamma"]
        slack = (1e-5 + 1e-7 * offer["gamma"] / offer["cost"]) * shown + 1e-13 * own["spent"] + 1e-30
        is_in_range = 0 <= offer["beta"] < 1 and 1 <= offer["recent_requests"] <= i + 1
        if not (is_in_range and abs(spend - shown) <= slack):
            return OTHER_OBSERVATIONS
    return OTHER_CARD if request["held"] != own["card"] else NO_FAULT


@hot_kernel
def across_batch(
    stack: Records,
    actions: Indices,
    masks: Flags,
    playing: Flags,
    unchecked: Flags,
    requests: Records,
    offers: Records,
    position: Indices,
    accounts: Records,
    past: Floats,
) -> int:
    """Turn proposals into actions that the masks allow, and return the fault to tell."""
    worst = NO_FAULT
    for slot in range(len(requests)):
        if not playing[slot]:
            actions[slot] = 0
            continue
        own = accounts[slot, OWN]
        i = position[slot]
        price = requests[slot]["price"]
        limits.arrive(own, past[slot], i, offers[slot])
        fault = _fault(requests[slot], offers[slot], own, past[slot], i)
        proposal = actions[slot] if masks[slot, actions[slot]] else 0
        action = _limited(stack, proposal, price, offers[slot], accounts[slot], past[slot], i)
        for number in range(len(stack)):
            is_too_low = limits.is_ratio_too_low(stack[number], accounts[slot, number + 1], offers[slot])
            if is_too_low and fault != OTHER_OBSERVATIONS:  # Those would not show the true cards.
                fault = RATIO_TOO_LOW
        if action != proposal and not masks[slot, action]:
            action = proposal
            fault = larger(fault, MASKED)
        limits.pay(own, i, action, price, offers[slot])
        actions[slot] = action
        if not unchecked[slot]:
            worst = larger(worst, fault)
    return worst


@hot_kernel
def _along_episode(
    stack: Records,
    actions: Indices,
    upgrades: Floats32,
    times: Floats,
    validities: Floats,
    requests: Records,
    offers: Records,
    accounts: Records,
    past: Floats,
) -> None:
    own = accounts[OWN]
    for i in range(len(requests)):
        limits.arrive(own, past, i, offers[i])
        proposal = 0 if own["card"] else actions[i]
        if own["card"] and len(upgrades):
            left = np.float32(1 - (times[i] - times[own["bought_at"]]) / validities[own["card"] - 1])
            proposal = upgrade(upgrades[i], offers[i], own["card"], np.float64(left))
        actions[i] = _limited(stack, proposal, requests[i]["price"], offers[i], accounts, past, i)
        limits.pay(own, i, actions[i], requests[i]["price"], offers[i])


def carry_out(plan: Plan, episode: Episode, stack: Records = NO_LIMITS) -> Indices:
    """The actions that come of a plan, under some limits or none."""
    accounts = new_accounts(stack)
    accounts["card_cost"] = episode.card_cost
    past = np.empty((len(episode), past_columns(stack)))
    actions: Indices = plan.first.astype(np.int64)
    validities = terms_of(episode.cards)[VALIDITY]
    requests, offers = decode(episode.table)
    _along_episode(
        stack, actions, plan.upgrades, episode.stream.times, validities, requests, offers, accounts, past
    )
    return actions
