"""Train an agent: the same as `bahncard train`."""

import sys

from baselines.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
