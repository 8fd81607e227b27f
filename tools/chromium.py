"""Starts the computer's own Chromium under Playwright, with its background traffic off."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Browser, sync_playwright

ABSENT = "Chromium was not found; put it on PATH, or name it in BCI_ONLINE_CHROMIUM"
NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
FLAGS = (
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def find_chromium() -> str | None:
    named = os.environ.get("BCI_ONLINE_CHROMIUM")
    return next(filter(None, map(shutil.which, [named] if named else NAMES)), None)


@contextmanager
def launched(path: str, headless: bool = True) -> Iterator[Browser]:
    flags = [*FLAGS, "--disable-gpu"] if headless else [*FLAGS]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, headless=headless, args=flags)
        yield browser
        browser.close()
