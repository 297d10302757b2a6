"""Draw the figure of the default setting: python docs/draw_figure.py PPO_RUN_FOLDER"""

import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import baselines
from bahncard_gym.support import storage
from baselines.evaluation.benchmark.panels import draw_panel, ratio_axis

if __name__ == "__main__":
    names = ("learned", "limit", "pfsum", "sum", "sum_w", "fsum", "srl:0.5", "pdla:0.5")
    agents = {"ppo": sys.argv[1], **{name: name for name in names}}
    figure = Figure(figsize=(10, 4.4), dpi=110, layout="constrained")
    for axes, profile in zip(figure.subplots(1, 2, sharey=True), ("occasional", "commuter"), strict=True):
        cells = [{"profile": profile, "noise": step / 10} for step in range(11)]
        with tempfile.TemporaryDirectory() as folder:
            results = baselines.run_benchmark(cells, folder, agents=agents, runs=200, plots=False)
        lines = draw_panel(axes, results, range(len(cells)))
        lines.append(axes.axhline(0, color="black", ls=":", lw=1))
        ratio_axis(axes, 0, 0.5, linear_below=0.02)
        axes.set(
            title=f"{profile}, Pareto prices", yticks=(0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5), ylim=(-0.002, 0.6)
        )
    figure.suptitle("C = 400, β = 0.2, T = 10; 200 streams a point, with 95% intervals", fontsize=11)
    figure.supylabel("mean ratio to OPT", fontsize=10)
    figure.legend(lines, [*map(results.marked, results.agents), "OPT"], loc="outside right center")
    storage.write_figure(Path(__file__).with_name("results.png"), figure)
