"""What plays the Bahncard problem: rules, learned policies, their guard and cap, and evaluation.

Imports within this package are relative, since `bahncard_gym` may load it under another name.
"""

from typing import TYPE_CHECKING

__all__ = [
    "Cap",
    "Guard",
    "advise",
    "backtest",
    "evaluate",
    "make_agent",
    "make_vec_env",
    "rule",
    "run_benchmark",
]

if TYPE_CHECKING:
    from .agents.registry import make_agent
    from .agents.rules.plain import rule
    from .agents.safety.cap import Cap
    from .agents.safety.guard import Guard
    from .evaluation.benchmark.runner import run_benchmark
    from .evaluation.evaluate import evaluate
    from .spending.advice import advise
    from .spending.backtest_report import backtest
    from .training import make_vec_env
else:
    from .exports import load as __getattr__  # noqa: F401
