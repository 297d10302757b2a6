"""A policy with an output for each card, on a menu that lists the same cards in another order."""

from collections.abc import Sequence

import numpy as np

from bahncard_gym.observations import menu_features as menu
from bahncard_gym.observations.decoding import decode
from bahncard_gym.observations.menu_features import BLOCK, FIRST_BLOCK
from bahncard_gym.problem.cards import BETA, COST, VALIDITY, Card, terms_of
from bahncard_gym.support.arrays import Floats, Floats32, Indices

_DIGITS = 5  # An observation shows the terms in float32.


def _places(trained: Sequence[Card], costs: Floats, betas: Floats, validities: Floats) -> Indices:
    """For each row of offers: where each trained card is, or its own place if these are other cards.

    Cards are told by β and T, and then by the order of their prices, which follow the demand.
    """
    terms = terms_of(tuple(trained))
    own = np.lexsort((terms[COST], terms[BETA].round(_DIGITS), terms[VALIDITY]))
    shown = np.lexsort((costs, betas.round(_DIGITS), validities))
    same = np.isclose(np.take_along_axis(betas, shown, 1), terms[BETA, own], atol=1e-6)
    same &= np.isclose(np.take_along_axis(validities, shown, 1), terms[VALIDITY, own], rtol=1e-3)
    return np.where(same.all(axis=1, keepdims=True), shown[:, own.argsort()], np.arange(len(trained)))


def is_as_trained(trained: Sequence[Card], obs: Floats32) -> bool:
    """A quick look that settles the usual case: each card has its own β and T, in its own place."""
    terms = [(card.beta, 1 / (1 + menu.MIDDLE_VALIDITY / card.validity)) for card in trained]
    blocks = obs[:, FIRST_BLOCK:].reshape(len(obs), len(trained), BLOCK)
    shown = blocks[:, :, [menu.BETA, menu.VALIDITY]]
    return len(set(terms)) == len(terms) and bool((shown == np.array(terms, np.float32)).all())


def trained_places(trained: Sequence[Card], obs: Floats32) -> Indices:
    _, offers = decode(obs)
    return _places(trained, offers["cost"], offers["beta"], offers["validity"])


def in_trained_order(places: Indices, obs: Floats32) -> tuple[Floats32, Indices]:
    """The observations with the cards in that order; and for each action, the policy's output for it."""
    rows, cards = places.shape
    request, blocks, quantiles = np.split(obs, [FIRST_BLOCK, FIRST_BLOCK + BLOCK * cards], axis=1)
    ordered = [
        part.reshape(rows, cards, -1)[np.arange(rows)[:, None], places].reshape(rows, -1)
        for part in (blocks, quantiles)
    ]
    outputs = np.zeros((rows, cards + 1), np.int64)
    outputs[:, 1:] = places.argsort(axis=1) + 1
    return np.concatenate((request, *ordered), axis=1), outputs


def is_reordered(trained: Sequence[Card], cards: Sequence[Card]) -> bool:
    if len(trained) != len(cards):
        return False
    terms = terms_of(tuple(cards))[:, None]
    (places,) = _places(trained, terms[COST], terms[BETA], terms[VALIDITY])
    return not np.array_equal(places, np.arange(len(cards)))
