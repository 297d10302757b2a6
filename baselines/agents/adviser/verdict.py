"""Which card to buy for one trip: the menu policy's choice, unless the figures speak against it."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.problem.cards import Card, Menu, terms_of
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Records

from ..learned.upgrades import BUY, CHANGE, keep_score
from .outlook import Held, Outlook
from .routine import TOLERANCE, costs_by_action, routine

_ROUNDING = 1e-6  # Prices are seen in float32.
_FIRST_REQUESTS = 2


class Leanings(NamedTuple):
    """A row for each request, and a column for each card."""

    margins: Floats  # The policy's score for buying it, over that for buying nothing; −∞ if it cannot.
    at_once: Flags  # Whether it pays at once.
    half_paid: Flags  # Whether it would at half its price. Waiting then risks more than buying does.
    paid_lately: Flags  # Whether no card is held, and the last T days would have paid for this one.

    def at(self, rows: int | slice) -> "Leanings":
        return Leanings(self.margins[rows], self.at_once[rows], self.half_paid[rows], self.paid_lately[rows])

    def may_buy(self) -> Indices:
        """The rows where the verdict can be other than to wait."""
        return np.flatnonzero(((self.margins > 0) | self.half_paid | self.paid_lately).any(axis=1))


def pays_at_once(gain: Any, card_cost: Any, validity: Any, days_left: Any) -> Any:
    """Whether what a card takes off this trip pays for it, and it outlasts the one held. Also for arrays."""
    return (gain >= card_cost * (1 - _ROUNDING)) & (days_left <= validity * (1 + _ROUNDING))


def leanings(scores: Floats32, prices: Floats, offers: Records, held: Indices, left: Floats) -> Leanings:
    """`held` is the number of the card held, or 0, and `left` the share of it that is left."""
    rows = np.arange(len(scores))
    holds = held > 0
    own = offers[rows, held - 1]
    held_beta = np.where(holds, own["beta"], 1.0)
    days_left = np.where(holds, left, 1.0) * np.where(holds, own["validity"], 0.0)
    changing = scores[:, :, CHANGE] - keep_score(scores[rows, held - 1], left)[:, None]
    margins = np.where(holds[:, None], changing, scores[:, :, BUY])
    gains = held_beta[:, None] - offers["beta"]
    off_this_trip = gains * prices[:, None]
    at_once = pays_at_once(off_this_trip, offers["cost"], offers["validity"], days_left[:, None])
    half_paid = pays_at_once(off_this_trip, offers["cost"] / 2, offers["validity"], days_left[:, None])
    paid_lately = ~holds[:, None] & (prices[:, None] > 0) & (offers["spend"] >= 1 - _ROUNDING)
    return Leanings(np.where(gains > 0, margins, -np.inf), at_once, half_paid, paid_lately)


def verdict(leaning: Leanings, cards: Menu, held: Held | None, outlook: Outlook, i: int) -> int:
    """The number of the card to buy at request i, or 0, from its row of the leanings.

    It is the policy's, unless the traveller has a routine on which another choice is clearly cheaper.
    """
    action = _by_policy(leaning, cards, held, outlook, i)
    trips = None if held else routine(outlook, i)
    costs = None if trips is None else costs_by_action(cards, trips)
    if costs is None:
        return action
    cheapest = int(costs.argmin())
    if costs[action] <= TOLERANCE * costs[cheapest]:
        return action
    if not cheapest:
        return action if leaning.at_once[action - 1] else 0
    return cheapest if outlook.saving(i, cards[cheapest - 1], None) > 0 else action


def _by_policy(leaning: Leanings, cards: Menu, held: Held | None, outlook: Outlook, i: int) -> int:
    """Its favourite among those that are expected to save money, or else one that is all but sure to.

    That gives way to a card that lasts no longer and saves more, on average and in a poor case too.
    """
    margins, at_once, half_paid, _ = leaning
    ranked = [int(k) for k in np.argsort(-margins, kind="stable") if margins[k] > -np.inf]

    def poor_case(k: int) -> float:
        low, _ = outlook.estimate(i, cards[k], held).saving_range
        return low

    def is_rash(k: int) -> bool:
        """The first two trips say too little of the next to go by more than their own fares."""
        if i >= _FIRST_REQUESTS or half_paid[k]:
            return False
        return bool(outlook.stream.prices[: i + 1].sum() < cards[k].gamma * (1 - _ROUNDING))

    # If its first choice would lose, the policy expects too much of the days ahead: no cause to bind longer.
    liked = (k for k in ranked if margins[k] > 0 and cards[k].validity <= cards[ranked[0]].validity)
    wanted = (k for k in liked if at_once[k] or (not is_rash(k) and outlook.saving(i, cards[k], held) > 0))
    sure = (k for k in ranked if at_once[k] or (half_paid[k] and poor_case(k) > 0))
    choice = next(chain(wanted, sure), None)
    if choice is None:
        return 0
    if outlook.is_too_short(i, cards[choice]):  # The table would show no figures to go by.
        return choice + 1
    savings = {
        k: outlook.saving(i, cards[k], held) for k in ranked if cards[k].validity <= cards[choice].validity
    }
    better = [k for k in savings if savings[k] > savings[choice] and poor_case(k) >= poor_case(choice)]
    return max(better, key=savings.__getitem__, default=choice) + 1


def is_unbeaten(costs: Floats, betas: Floats, validities: Floats) -> Flags:
    """Along the last axis: whether no other card is as cheap, as deep and as long. Of equals, the first."""
    card = np.s_[..., :, None]
    rival = np.s_[..., None, :]
    rival_is_as_good = (
        (costs[rival] <= costs[card])
        & (betas[rival] <= betas[card])
        & (validities[rival] >= validities[card])
    )
    card_is_as_good = rival_is_as_good.swapaxes(-1, -2)
    rival_comes_first = np.tri(costs.shape[-1], k=-1, dtype=np.bool_)
    is_beaten = rival_is_as_good & (~card_is_as_good | rival_comes_first)
    return np.logical_not(is_beaten.any(axis=-1))


def shortlist(cards: Sequence[Card]) -> list[int]:
    """The places of the unbeaten cards. The policy sees a menu as a whole, so any other would sway it."""
    places: list[int] = np.flatnonzero(is_unbeaten(*terms_of(tuple(cards)))).tolist()
    return places
