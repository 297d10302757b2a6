"""What plays the Bahncard problem: rules, learned policies, their guard and cap, and evaluation.

Imports within this package are relative, since `bahncard_gym` may load it under another name.
"""

from typing import TYPE_CHECKING

from bahncard_gym.names import lazy_attributes

__all__ = [
    "Cap",
    "Guard",
    "advise",
    "backtest",
    "challenge",
    "compare",
    "evaluate",
    "forecast_pairs",
    "make_agent",
    "make_vec_env",
    "rule",
    "run_benchmark",
    "stress",
    "tradeoff",
]

if TYPE_CHECKING:
    from bahncard_advisor.advice.backtest import backtest
    from bahncard_advisor.advice.recommendation import advise

    from .agents.registry import make_agent
    from .agents.rules.plain import rule
    from .agents.safety.shield import Cap, Guard
    from .evaluation.benchmark.run import run_benchmark
    from .evaluation.challenge.run import challenge
    from .evaluation.comparison import compare
    from .evaluation.evaluate import evaluate
    from .evaluation.pairs import forecast_pairs
    from .evaluation.stress.worst_case import stress
    from .evaluation.tradeoff.run import tradeoff
    from .training import make_vec_env
else:
    __getattr__ = lazy_attributes(__name__, __all__)
