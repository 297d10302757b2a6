import ast
import subprocess
import sys
from collections import defaultdict

from helpers import ROOT

from bahncard_gym.envs.settings import our_ids

LOADED_BY_MAKE = {
    "": "bounds env",
    "support": "addresses arrays checks collection dates kernels lazy messages numba_internals options "
    "release storage",
    "problem": "accounting bounds cards derived_cards optimum presets stream windows",
    "demand": "families paper provenance seeding trace",
    "datasets": "cache catalogue priced public split traces",
    "observations": "features scaled",
    "forecasts": "faults forecast lookup predictors recorded",
    "envs": "batch pool sampler sets settings single stream_log tempering variation view",
    "envs.episodes": "base one_card stepping",
}
TRAVELLERS_OWN = ("bahncard_gym.files", "baselines.advisor", "flask", "werkzeug", "mt940", "python_calamine")


def modules_after(code):
    script = f"import sys, gymnasium as gym, bahncard_gym\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_making_the_environment_loads_these_modules_and_no_others():
    loaded = modules_after("env = gym.make('Bahncard-v0'); env.reset(seed=0); env.step(0)")
    expected = set()
    for folder, modules in LOADED_BY_MAKE.items():
        package = f"bahncard_gym.{folder}".removesuffix(".")
        expected |= {package, *(f"{package}.{module}" for module in modules.split())}
    assert {name for name in loaded if name.startswith(("bahncard_gym", "baselines"))} == expected
    assert not loaded & {"matplotlib", "pooch", "torch", "tqdm", *TRAVELLERS_OWN}


def test_no_id_and_no_score_loads_the_reader_or_the_page():
    loaded = modules_after(f"""
import baselines
for env_id in {our_ids()}:
    gym.make_vec(env_id, 2)
    gym.make(env_id).reset(seed=0)
baselines.evaluate("sum", gym.make("Bahncard-v0", trace={{"mine": ([0, 1], [5, 5])}}))
baselines.run_benchmark, baselines.stress, baselines.tradeoff
""")
    assert "bahncard_gym.datasets.cache" in loaded
    assert [name for name in loaded if name.startswith(TRAVELLERS_OWN)] == []


def test_no_two_classes_have_one_name():
    homes = defaultdict(list)
    for path in (*ROOT.glob("bahncard_gym/**/*.py"), *ROOT.glob("baselines/**/*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(path.name)
    assert len(homes) > 100
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
