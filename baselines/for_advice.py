"""What the traveller's advice takes from this package."""

from .agents.adviser.agent import shipped_adviser
from .agents.adviser.outlook import Coming, Estimate, Held, Outlook, certain, counted_days, estimate
from .agents.adviser.routine import TOLERANCE, costs_by_action, routine
from .agents.adviser.verdict import pays_at_once, shortlist
from .agents.registry import make_agent
from .evaluation.leaks import seen_in_training
from .evaluation.play import Player

__all__ = [
    "TOLERANCE",
    "Coming",
    "Estimate",
    "Held",
    "Outlook",
    "Player",
    "certain",
    "costs_by_action",
    "counted_days",
    "estimate",
    "make_agent",
    "pays_at_once",
    "routine",
    "seen_in_training",
    "shipped_adviser",
    "shortlist",
]
