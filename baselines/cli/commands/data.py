"""List the public sets of real demand, or fetch them."""

import argparse
import textwrap

from bahncard_gym.datasets import DATASETS
from bahncard_gym.datasets.cache import cache_path, is_cached
from bahncard_gym.datasets.catalogue import UNSEEN_SETS
from bahncard_gym.datasets.public import public_set
from bahncard_gym.support import checks

from ...terminal import say


def add_flags(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, dest="action")
    actions.add_parser("list", help="show each set with its unit, size, credit and licence")
    get = actions.add_parser("get", help="download, check and cache sets")
    get.add_argument("names", nargs="+", metavar="NAME", help="a set's name, or all")
    parser.epilog = (
        "BAHNCARD_DATA_MIRROR names a mirror or a local folder, and BAHNCARD_DATA_CACHE the cache."
    )


def run(flags: argparse.Namespace) -> None:
    if flags.action == "list":
        say("\n\n".join(map(_described, DATASETS)))
        return
    for name in (
        DATASETS
        if flags.names == ["all"]
        else [checks.choice("data set", each, DATASETS) for each in flags.names]
    ):
        trace = public_set(name, everyone=True)
        source = DATASETS[name].source
        counts = f"{len(trace):,} streams, of which {len(trace.buyers):,} are regulars"
        say(f"{name}: {counts}, in {cache_path(name).parent}\n{_field('credit', source.credit)}")
        say(_field("licence", source.licence))


def _field(name: str, text: str) -> str:
    return textwrap.fill(text, 110, initial_indent=f"  {name + ':':9}", subsequent_indent=" " * 11)


def _described(name: str) -> str:
    source, stream, unit, streams, rows = DATASETS[name]
    megabytes = sum(file.size for file in source.files) / 1e6
    fields = {
        "stream": stream,
        "unit": unit,
        "size": f"{streams:,} streams of regulars, {rows:,} days with spend, {megabytes:.1f} MB to download",
        "credit": source.credit,
        "licence": source.licence,
    }
    if name in UNSEEN_SETS:
        fields["use"] = "for scoring alone, in the challenge's track unseen"
    title = f"{name} (cached)" if is_cached(name) else name
    return "\n".join([title, *(_field(*each) for each in fields.items())])
