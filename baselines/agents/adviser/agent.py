"""The agent that does at each request what `advise` would say there."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.episodes.menu import SeveralCards
from bahncard_gym.forecasts import spend
from bahncard_gym.forecasts.forecast import persisted
from bahncard_gym.forecasts.spend import SpendModel
from bahncard_gym.models.runs import check_finished
from bahncard_gym.models.summaries import menu_summary
from bahncard_gym.models.summaries.past import BEFORE, TIME
from bahncard_gym.observations.decoding import decode
from bahncard_gym.problem.cards import Card, Menu
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Flags, Floats, Indices, Record, Records

from ..base import Agent, Plan
from ..learned.loading import load_menu_policy
from ..learned.menu_policy import MenuPolicy
from ..learned.policies import SHIPPED_FOR_MENUS
from ..turns import Memory, Turn, next_memory
from .outlook import Held, Outlook
from .verdict import Leanings, is_unbeaten, leanings, shortlist, verdict

_NO_END = 2.0  # The horizon that an observation shows when no end is announced.
_NO_TRUST = 1.0  # The λ at which the policy reads no forecast.
_STRETCH = 64  # Requests that are looked through at a time for the next purchase.


class _Along:
    """The adviser along a stream from request `start` on, for someone who may hold any card."""

    def __init__(self, adviser: "Adviser", cards: Menu, stream: Stream, start: int = 0) -> None:
        table = SeveralCards(len(cards)).build(cards, stream, persisted, math.inf).table
        inputs = menu_summary.inputs_for(table, _NO_TRUST)
        self._requests, self._offers = decode(table[start:])
        self._scores = adviser.menu_policy.scores(inputs[start:], self._requests, self._offers)
        self._start = start
        self._cards = cards
        self._times = stream.times[start:]
        self._outlook = Outlook(adviser.forecast, stream)
        self._without_card = self._leanings(slice(None), 0, np.ones(len(self._times)))

    def _leanings(self, rows: slice, held: int, left: Floats) -> Leanings:
        prices = self._requests["price"][rows]
        return leanings(self._scores[rows], prices, self._offers[rows], np.full(len(prices), held), left)

    def first_purchase(self, rows: slice, held: int, until: float) -> tuple[int, int]:
        """The first of these rows at which to buy, and the card; or else the last row, and 0.

        Card number `held` is valid before day `until`.
        """
        days_left = until - self._times[rows]
        if held:
            validity = self._cards[held - 1].validity
            left = np.minimum(days_left / validity, 1) if validity < math.inf else np.ones(len(days_left))
            leaning = self._leanings(rows, held, left)
        else:
            leaning = self._without_card.at(rows)
        for step in leaning.may_buy().tolist():
            row = rows.start + step
            holding = Held(self._cards[held - 1], float(days_left[step])) if held else None
            if card := verdict(leaning.at(step), self._cards, holding, self._outlook, self._start + row):
                return row, card
        return rows.stop - 1, 0

    def actions(self) -> Indices:
        """Of someone who follows the advice from the first request on."""
        actions = np.zeros(len(self._times), np.int64)
        deepest = min(card.beta for card in self._cards)
        i = 0
        held = 0
        until = 0.0
        while i < len(actions):
            expiry = int(np.searchsorted(self._times, until))
            if i >= expiry:
                held = 0
            if held and self._cards[held - 1].beta == deepest:
                i = expiry
                continue
            stop = min(i + _STRETCH, expiry if held else len(actions))
            row, card = self.first_purchase(slice(i, stop), held, until)
            if card:
                actions[row] = held = card
                until = self._times[row] + self._cards[card - 1].validity
            i = row + 1
        return actions


class Adviser(Agent):
    """It knows what a person could tell it: the trips so far, the cards, and the card held.

    So it takes no notice of the environment's forecast, or of an announced end. It has no guard, whose
    promise holds only for those who have followed a policy from the start.
    """

    name = "adviser"
    plays_menu = True
    remembers = True
    reads_own_cards = True

    def __init__(self, policy: MenuPolicy, forecast: SpendModel) -> None:
        self.menu_policy = policy
        self.forecast = forecast
        self.trained_on = policy.trained_on | forecast.trained_on

    def at_last_request(self, cards: Menu, stream: Stream, held: Held | None) -> int:
        """The number of the card to buy, or 0. `cards` are a shortlist, with the card held."""
        last = len(stream.times) - 1
        number = cards.index(held.card) + 1 if held else 0
        until = stream.times[last] + held.days if held else 0.0
        _, card = _Along(self, cards, stream, start=last).first_purchase(slice(0, 1), number, until)
        return card

    def plan(self, episodes: Sequence[Episode]) -> list[Plan]:
        plans = []
        for episode in episodes:
            places = shortlist(episode.cards)
            actions = _Along(self, tuple(episode.cards[k] for k in places), episode.stream).actions()
            numbers = np.array([0, *(k + 1 for k in places)])
            plans.append(Plan(numbers[actions]))
        return plans

    def decide(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        requests, offers = decode(turn.obs)
        offers["horizon"] = _NO_END
        blank = np.zeros((), menu_summary.RUNNING)
        memory = next_memory(state, turn, blank, menu_summary.past_columns(offers.shape[1]))
        listed = is_unbeaten(offers["cost"], offers["beta"], offers["validity"])
        sizes = listed.sum(axis=1)
        actions = np.zeros(len(requests), np.int64)
        for size in np.unique(sizes).tolist():  # The policy takes menus of one size at a time.
            slots = np.flatnonzero(sizes == size)
            _, columns = np.nonzero(listed[slots])
            places = columns.reshape(len(slots), size)
            own_requests, own_offers = _among(places, requests[slots], offers[slots])
            # Only another agent can have bought a card that is off the shortlist. It is kept to its end.
            holds_other = (requests["held"][slots] > 0) & (own_requests["held"] == 0)
            can_act = turn.playing[slots] & ~holds_other
            for row, number in self._purchases(own_requests, own_offers, memory, slots, can_act):
                actions[slots[row]] = places[row, number - 1] + 1
        return actions, memory

    def _purchases(
        self, requests: Records, offers: Records, memory: Memory, slots: Indices, can_act: Flags
    ) -> Iterator[tuple[int, int]]:
        """Each row at which to buy, and the card's number."""
        position = memory.position[slots]
        remembered = position, memory.running, memory.past
        inputs = menu_summary.next_inputs(requests, offers, *remembered, _NO_TRUST, slots)
        scores = self.menu_policy.scores(inputs, requests, offers)
        leaning = leanings(scores, requests["price"], offers, requests["held"], requests["card_left"])
        for row in leaning.may_buy().tolist():
            if can_act[row]:
                i = int(position[row])
                cards = _cards_of(offers[row])
                held = _held_of(requests[row], cards)
                outlook = Outlook(self.forecast, _stream_of(memory.past[slots[row], : i + 1], requests[row]))
                if number := verdict(leaning.at(row), cards, held, outlook, i):
                    yield row, number


def _among(places: Indices, requests: Records, offers: Records) -> tuple[Records, Records]:
    """As they would be if each row's menu had only the cards in these places."""
    requests = requests.copy()
    offers = np.take_along_axis(offers, places, axis=1)
    dearest = offers["cost"].max(axis=1)
    requests["price"] /= dearest
    offers["cost"] /= dearest[:, None]
    offers["gamma"] /= dearest[:, None]
    is_held = places + 1 == requests["held"][:, None]
    requests["held"] = np.where(is_held.any(axis=1), is_held.argmax(axis=1) + 1, 0)
    return requests, offers


def _cards_of(offers: Records) -> Menu:
    """In units of the dearest card's price. A β next to 1 is seen as 1."""
    return tuple(Card(offer["cost"], min(offer["beta"], 1 - 1e-8), offer["validity"]) for offer in offers)


def _held_of(request: Record, cards: Menu) -> Held | None:
    if not request["held"]:
        return None
    card = cards[request["held"] - 1]
    days = float(request["card_left"] * card.validity)
    whole = float(np.rint(days))
    return Held(card, whole if math.isclose(days, whole, rel_tol=1e-5) else days)  # It was seen in float32.


def _stream_of(past: Floats, request: Record) -> Stream:
    return Stream(past[:, TIME].copy(), np.append(np.diff(past[:, BEFORE]), request["price"]))


def adviser_from(policy_folder: Path, spend_folder: Path) -> Adviser:
    check_finished(policy_folder)
    check_finished(spend_folder)
    return Adviser(load_menu_policy(policy_folder), SpendModel.load(spend_folder))


@cache
def _shipped_policy() -> MenuPolicy:
    return load_menu_policy(SHIPPED_FOR_MENUS)


def shipped_adviser() -> Adviser:
    return Adviser(_shipped_policy(), spend.shipped())
