"""Proven worst-case ratios to OPT, as functions of the cards."""

import math

from bahncard_gym.problem.cards import Card, Menu
from bahncard_gym.support import checks


def sum_ratio(card: Card) -> float:
    """SUM and OSUM; no deterministic rule without forecasts does better (Fleischer 2001)."""
    return 2 - card.beta


def rand_ratio(card: Card) -> float:
    """RAND, in expectation (Karlin, Kenyon and Randall)."""
    return math.e / (math.e - 1 + card.beta)


def sum_w_lower_bound(card: Card) -> float:
    """SUM_w's worst case is at least this, even with exact forecasts."""
    return (3 - card.beta) / (1 + card.beta)


def fsum_consistency(card: Card) -> float:
    """FSUM with exact forecasts. With wrong ones it has no bound."""
    return 2 / (1 + card.beta)


def pfsum_ratio(card: Card, eta: float = 0.0) -> float:
    """CR(η): PFSUM when no forecast that it uses is off by more than `eta`, in money."""
    eta = checks.number("eta", eta, 0, math.inf)
    beta = card.beta
    gamma = card.gamma
    if eta == math.inf:
        return 1 / beta if beta else math.inf
    worst = 2 * gamma + (2 - beta) * eta if eta <= gamma else (3 - beta) * gamma + eta
    return worst / ((1 + beta) * gamma + beta * eta)


def dual_ratio(cards: Menu) -> float:
    """The rule `dual` and the cap: 1 + Σ m·(1 − β)."""
    terms = [1.0]
    for card in cards:
        displaced = [
            other.card_cost for other in cards if other.beta > card.beta and other.validity > card.validity
        ]
        weight = 1 + max(displaced, default=0.0) / card.card_cost
        terms += [weight, -weight * card.beta]
    return math.fsum(terms)  # Rounded once, so one card gives exactly 2 − β.
