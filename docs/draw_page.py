"""Take the README's picture of the page, on the made-up example: python docs/draw_page.py"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from browser import chromium, served

if __name__ == "__main__":
    with served() as address, chromium() as browser:
        page = browser.new_page(viewport={"width": 1000, "height": 800})
        page.goto(address)
        for label in ("Try a made-up example", "Yes, on to the cards", "Show the answer"):
            page.get_by_role("button", name=label).click()
        panel = page.locator("section:has(.spend)")
        panel.wait_for(timeout=300_000)
        box = panel.bounding_box()
        top_part = {"x": 0, "y": 0, "width": 1000, "height": box["y"] + box["height"] + 12}
        page.screenshot(path=Path(__file__).with_name("page.png"), clip=top_part, full_page=True)
