"""What plays the Bahncard problem: rules, learned policies, their guard, evaluation and the benchmark."""

from typing import TYPE_CHECKING

from bahncard_gym.lazy import lazy_exports

__all__ = ["Guard", "evaluate", "make_agent", "make_vec_env", "run_benchmark"]

if TYPE_CHECKING:
    from baselines.benchmark.runner import run_benchmark
    from baselines.guard import Guard
    from baselines.registry import make_agent
    from baselines.scoring import evaluate
    from baselines.training import make_vec_env
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "Guard": "guard",
            "evaluate": "scoring",
            "make_agent": "registry",
            "make_vec_env": "training",
            "run_benchmark": "benchmark.runner",
        },
    )
