"""Run a suite of settings, and write results.csv and an HTML report."""

import argparse
from pathlib import Path

from bahncard_gym.support import storage

from ...terminal import check_output
from ..flags import add_everyone, add_latex, add_trust, comma_separated, say_report, spec_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--suite", default="paper", help="paper (default), quick, shift, real-wide, menu or menu-real"
    )
    parser.add_argument("--out", type=Path, required=True, help="a new folder, or that of a run to resume")
    parser.add_argument("--agents", help="names, run folders and module:factory, with commas between")
    parser.add_argument(
        "--runs", type=int, help="streams in each cell (default 100; 20 in quick, 50 in menu)"
    )
    parser.add_argument("--seed", type=int, default=0, help="seed of the streams (default 0)")
    parser.add_argument("--every-day", action="store_true", help="let agents buy on days without a trip")
    parser.add_argument(
        "--paired", action="store_true", help="give cells that differ only in their forecast the same demand"
    )
    parser.add_argument("--no-plots", action="store_true", help="do not write report.html")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the report's figures into this .pdf")
    parser.add_argument("--overwrite", action="store_true", help="let --plot replace a file")
    parser.add_argument(
        "--traces",
        type=Path,
        metavar="FOLDER",
        help="the CSV files of a real suite, in place of the public sets",
    )
    add_everyone(parser)
    parser.add_argument("--workers", type=int, help="processes to use (default: one for each core)")
    parser.add_argument("--cluster", metavar="ADDRESS", help="run on the Dask scheduler at this address")
    parser.add_argument(
        "--trust-saved", action="store_true", help="on resuming, keep the cells of your own code"
    )
    add_trust(parser)
    add_latex(parser)


def run(flags: argparse.Namespace) -> None:
    if flags.plot:
        check_output(flags.plot, (".pdf",), "--plot", flags.overwrite)

    from ...evaluation.benchmark.run import run_benchmark

    results = run_benchmark(
        flags.suite,
        flags.out,
        agents={
            name: name if name == "pfsum" else spec_from(name, flags)
            for name in comma_separated(flags.agents)
        }
        or None,
        plots=not flags.no_plots,
        everyone=flags.everyone,
        paired=flags.paired,
        **{
            name: getattr(flags, name)
            for name in ("runs", "seed", "every_day", "traces", "workers", "cluster", "trust_saved")
        },
    )
    if flags.plot:
        from ...evaluation.benchmark.panels import titled_figures

        storage.write_pdf(flags.plot, titled_figures(results))
    saved = f"Saved in {flags.out}: results.csv{'' if flags.no_plots else ' and report.html'}"
    say_report([*results.report, "", saved], flags)
