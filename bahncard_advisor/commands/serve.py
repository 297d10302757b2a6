"""Open a page in your browser that leads from your own export to the advice."""

import argparse
import threading
import webbrowser

from bahncard_gym.support import checks
from baselines.terminal import say

_USUAL_PORT = 8025


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=int, metavar="N", help=f"0 takes a free one (default {_USUAL_PORT}, or a free one)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(flags: argparse.Namespace) -> None:
    from bahncard_advisor.page.server import HOST, listening

    if flags.port is not None:
        server = listening(checks.whole("--port", flags.port, 0, 65_535))
    else:
        try:
            server = listening(_USUAL_PORT)
        except ValueError:
            server = listening(0)
    address = f"http://{HOST}:{server.port}/"
    say(f"The page is at {address}\nYour files stay on this computer. Press Ctrl+C to stop.")
    if not flags.no_browser:  # A browser in the terminal would not return.
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    server.serve_forever()
