"""Where the public names live. They load on first use."""

from bahncard_gym.support.lazy import lazy_exports

load = lazy_exports(
    __package__,
    {
        "Cap": "agents.safety.cap",
        "Guard": "agents.safety.guard",
        "advise": "advisor.recommendation",
        "backtest": "advisor.backtest_report",
        "compare": "evaluation.comparison",
        "evaluate": "evaluation.evaluate",
        "forecast_pairs": "evaluation.pairs",
        "make_agent": "agents.registry",
        "make_vec_env": "training",
        "rule": "agents.rules.plain",
        "run_benchmark": "evaluation.benchmark.runner",
        "stress": "evaluation.stress.worst_case",
        "tradeoff": "evaluation.robustness",
    },
)
