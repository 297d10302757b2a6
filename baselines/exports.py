"""Where the public names live. They load on first use."""

from bahncard_gym.support.lazy import lazy_exports

load = lazy_exports(
    __package__,
    {
        "Cap": "agents.safety.cap",
        "Guard": "agents.safety.guard",
        "advise": "spending.advice",
        "backtest": "spending.backtest_report",
        "evaluate": "evaluation.evaluate",
        "make_agent": "agents.registry",
        "make_vec_env": "training",
        "rule": "agents.rules.plain",
        "run_benchmark": "evaluation.benchmark.runner",
    },
)
