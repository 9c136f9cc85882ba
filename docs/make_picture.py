"""Draws picture.png from the demo's stress case: `python docs/make_picture.py`.

It needs the `dev` extra, and Chromium on PATH or named in HERTZBANK_BROWSER.
"""

import os
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

from hertzbank.analyses.demo.continental import paper_case
from hertzbank.reporting.style import INK

TITLE = "<b>An 80 MW / 160 MWh battery delivers in full through two alerts</b>"
SUBTITLE = "SYNTHETIC stress case, second by second: 8 MW of FCR, and 32 MW of FRR called downward"


def main() -> None:
    result = paper_case()
    assert result.summary["compliant"] and result.summary["alerts"] == 2  # As the title says.
    figure = result.plot().update_layout(
        title={
            "text": TITLE,
            "subtitle": {"text": SUBTITLE},
            "font": {"size": 16, "color": INK},
            "pad": {"t": 22},
        },
        width=900,
        height=600,
        margin={"t": 112},
        xaxis={"tickformat": "%H:%M"},
    )
    with sync_playwright() as playwright:
        path = shutil.which(os.environ.get("HERTZBANK_BROWSER", "chromium"))
        page = playwright.chromium.launch(executable_path=path).new_page(device_scale_factor=1.5)
        page.set_content(figure.to_html(config={"staticPlot": True}))
        page.locator(".svg-container").screenshot(path=Path(__file__).with_name("picture.png"))


if __name__ == "__main__":
    main()
