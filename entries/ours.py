"""Make the project's own entries, or those that are named: python -m entries.ours [NAME ...]

All of them take about three hours on two cores, and need pip install scikit-learn chronos-forecasting. What
has been trained is kept under runs/, and is not trained again.
"""

import argparse
import json
import shutil
import time
from functools import partial
from pathlib import Path
from statistics import mean

import baselines
from baselines.cli import main as bahncard

FOLDER = Path(__file__).parent
RUNS = Path("runs") / "baselines"
MENUS = ("passes", "tiers")
SEEDS = (0, 1, 2)
FIT = 'the split "fit"'
CHOSEN = 'the split "fit", with checkpoints chosen on "validation"'
CORE = "one CPU core"
LEARNED = {
    "data": "made-up demand and the training halves; its network was chosen on a part of the test halves",
    "minutes": 140,
    "hardware": CORE,
    "link": "docs/models/menu-policy.md",
}
SPEND = {"data": "made-up demand and the training halves", "link": "docs/models/spend-forecast.md"}
PACE = {"data": 'two numbers, tuned on the split "validation"'}
BOOSTING = {"data": FIT, "link": "examples/gradient_boosting.py"}
CHRONOS = {"data": "pretrained by its makers, and not fitted here", "link": "examples/chronos_bolt.py"}


def trained(folder: str, *flags: str) -> tuple[dict[str, list[Path]], dict]:
    """For each menu, the runs of all seeds; and what their entry declares."""
    runs = {}
    for menu in MENUS:
        out = RUNS / menu / folder
        if bahncard(["train", f"--menu={menu}", f"--out={out}", *flags, "--seeds", *map(str, SEEDS)]):
            raise SystemExit(1)
        runs[menu] = [out / f"seed-{seed}" for seed in SEEDS]
    efforts = [
        json.loads((run / "results.json").read_text())["trained"] for menu in MENUS for run in runs[menu]
    ]
    minutes = round(mean(effort["minutes"] for effort in efforts), 1)
    return runs, {"data": CHOSEN, "steps": efforts[0].get("steps"), "minutes": minutes, "hardware": CORE}


def with_algorithm(algo: str, name: str):
    runs, declared = trained(algo, f"--algo={algo}")
    if algo == "ppo":  # The first seed, and not the best, is kept for others to compare with.
        for menu in MENUS:
            (FOLDER / "ppo" / menu).mkdir(parents=True, exist_ok=True)
            for file in ("policy.json", "policy.npz", "training_streams.json"):
                shutil.copy(runs[menu][0] / file, FOLDER / "ppo" / menu)
    return baselines.challenge(runs, name=name, **declared)


def with_trained_predictor(rule: str, loss: str, name: str):
    flags = ["--algo=forecaster", f"--loss={loss}", *([f"--rule={rule}"] if loss == "cost" else [])]
    runs, declared = trained(rule if loss == "cost" else loss, *flags)
    return baselines.challenge(rule, runs, name, **declared)


def with_stock_ppo(name: str):
    from examples.stock_ppo import STEPS, train

    started = time.process_time()
    models = {menu: [train("BahncardReal-v1", menu, seed, STEPS) for seed in SEEDS] for menu in MENUS}
    minutes = round((time.process_time() - started) / 60 / len(MENUS) / len(SEEDS), 1)
    declared = {"steps": STEPS, "minutes": minutes, "hardware": CORE, "link": "examples/stock_ppo.py"}
    return baselines.challenge(models, name=name, data=FIT, **declared)


def as_it_is(agent: str, forecaster: str | None = None, **declared):
    return partial(baselines.challenge, agent, forecaster, **declared)


ENTRIES = {
    **{
        rule: as_it_is(rule)
        for rule in ("never", "always:1", "sum", "fsum", "pfsum", "follow", "dual", "upgrade")
    },
    "pace": as_it_is("pace", **PACE),
    "learned": as_it_is("learned", **LEARNED),
    "cap:learned": as_it_is("cap:learned", **LEARNED),
    "stock PPO": with_stock_ppo,
    **{algo: partial(with_algorithm, algo) for algo in ("ppo", "maskable-ppo", "dqn", "recurrent-ppo")},
    "learned + spend forecast": as_it_is("learned", "learned", **LEARNED),
    "upgrade + spend forecast": as_it_is("upgrade", "learned", **SPEND),
    "upgrade + trained for error": partial(with_trained_predictor, "upgrade", "error"),
    "fsum + trained for its cost": partial(with_trained_predictor, "fsum", "cost"),
    "pfsum + trained for its cost": partial(with_trained_predictor, "pfsum", "cost"),
    "upgrade + gradient boosting": as_it_is("upgrade", "examples.gradient_boosting:boosting", **BOOSTING),
    "upgrade + Chronos-Bolt tiny": as_it_is("upgrade", "examples.chronos_bolt:bolt", **CHRONOS),
    "quantile:0.3 + spend forecast": as_it_is("quantile:0.3", "learned", **SPEND),
    "quantile:0.3 + gradient boosting": as_it_is(
        "quantile:0.3", "examples.gradient_boosting:boosting", **BOOSTING
    ),
    "quantile:0.3 + Chronos-Bolt tiny": as_it_is("quantile:0.3", "examples.chronos_bolt:bolt", **CHRONOS),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(ENTRIES), metavar="NAME")
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in ENTRIES]:
        parser.error(f"unknown entry {unknown[0]!r}; choose from {', '.join(ENTRIES)}")
    for name in names:
        entry = ENTRIES[name](name=name)
        print(f"{entry}\nSaved as {entry.save(FOLDER, overwrite=True)}\n")
