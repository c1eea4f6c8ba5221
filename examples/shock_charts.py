"""Draw the charts of docs/shocks.md: python examples/shock_charts.py FOLDER, where FOLDER holds the three data files.

It needs Playwright and Chromium.
"""

import json
import shutil
import sys
from html import escape
from pathlib import Path

from playwright.sync_api import sync_playwright
from plotly.offline import get_plotlyjs

import macrofan
from macrofan.reports.blocks import Figure
from macrofan.reports.catalog import build_view
from macrofan.reports.style import FONT

HERE = Path(__file__).parent
# By study: the switches of its Responses view, a row of charts for each set.
SHOWN = {
    "uhlig-2005": [{"variables": ["rate", "prices", "output"]}],
    "gertler-karadi-2015": [{"variables": ["prices", "output", "premium"], "size": ["0.25"], "size_in": ["rate"]}],
    "blanchard-quah-1989": [
        {"shock": ["demand"], "variables": ["output"], "reading": ["cumulated"]},
        {"shock": ["supply"], "variables": ["output"], "reading": ["cumulated"]},
        {"shock": ["demand"], "variables": ["output"], "reading": ["cumulated"], "show": ["variance"]},
    ],
}

with sync_playwright() as playwright:
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    for name, sets in SHOWN.items():
        run = macrofan.run_forecast(HERE / f"{name}.toml", Path(sys.argv[1]) / f"{name}.csv")
        blocks = [block for switches in sets for block in build_view(run, "shocks", switches).blocks]
        charts = [block for block in blocks if isinstance(block, Figure)]
        cells = "".join(
            f"<div><b>{escape(each.title)}</b><div style='height: 320px'></div>{escape(each.note)}</div>"
            for each in charts
        )
        look = f"display: grid; grid: auto / repeat(3, 380px); gap: 16px; width: max-content; font: 12px {FONT}"
        page.set_content(f'<main style="{look}; padding: 8px">{cells}</main>')
        page.add_script_tag(content=get_plotlyjs())
        for place, chart in zip(page.locator("b + div").all(), charts, strict=True):
            page.evaluate(
                "([at, figure]) => Plotly.newPlot(at, JSON.parse(figure)).then(() => 0)",
                [place.element_handle(), json.dumps(chart.figure)],
            )
        page.locator("main").screenshot(path=HERE.parent / "docs" / "images" / f"{name}.png")
