import os
from pathlib import Path


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose_simulated(page):
    """Not by its label, which the streams of other tests' servers have too."""
    page.locator("#source [value='simulated:']").check()


def look(page, name):
    """To look at every screen, name a folder in BCI_ONLINE_SCREENSHOTS."""
    if folder := os.environ.get("BCI_ONLINE_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png")
