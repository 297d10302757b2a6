"""A served page and headless browsers, for the tests and for the README's picture."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_SERVE = [sys.executable, "-m", "baselines", "serve", "--port", "0", "--no-browser"]


def find_chromium():
    names = (os.environ.get("BAHNCARD_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        yield browser
        browser.close()


def find_firefox():
    return next(filter(None, map(shutil.which, ("firefox-esr", "firefox"))), None)


@contextmanager
def firefox(folder):
    """Playwright drives only its own build of Firefox, so Mozilla's driver takes its place."""
    from marionette_driver.marionette import Marionette

    driver = Marionette(
        bin=find_firefox(), port=0, headless=True, workspace=str(folder), gecko_log=str(folder / "log")
    )
    try:
        driver.start_session()
        yield driver
    finally:
        driver.cleanup()


@contextmanager
def served(command=_SERVE, cwd=None):
    """The address of a `bahncard serve` of its own."""
    with subprocess.Popen(command, cwd=cwd, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+\S*", server.stdout.readline())[0]
        finally:
            server.terminate()  # Make, too, passes this on to its command.
