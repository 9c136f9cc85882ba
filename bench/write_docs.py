"""Write the figures of the latest `make bench` into docs/performance.md."""

import json
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "performance.md"
TITLES = {
    "test_backtest": "One battery",
    "test_trading": "Trading",
    "test_command": "The whole command",
    "test_sweep": "Sweeps",
    "test_shapes": "Sweeps of many shapes",
    "test_nordic": "Nordic products",
    "test_peer": "Beside simses",
    "test_money": "Prices and ageing",
    "test_stress": "Stress",
    "test_ingest": "Reading data",
    "test_plan": "Planning",
    "test_zonal": "The zonal study",
}


def number(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def tables(run):
    machine, data = run["machine_info"], run["data"]
    yield (
        f"Measured on {run['datetime'][:10]}: {machine['cpu']['brand_raw']}, "
        f"{machine['cpu']['count']} cores, {machine['system']}, "
        f"Python {machine['python_version']}. The data are {data['year']}, and the baseline took "
        f"{data['baseline_s'] * 1e3:.0f} ms."
    )
    for module, title in TITLES.items():
        rows = [
            f"| {name} | {number(figure['value'])} {figure['unit']} | {figure['target']} |"
            for benchmark in run["benchmarks"]
            if f"{module}.py" in benchmark["fullname"]
            for name, figure in benchmark["extra_info"].items()
        ]
        if rows:
            yield "\n".join([f"### {title}", "", "| | measured | target |", "|---|---|---|", *rows])


if __name__ == "__main__":
    latest = max((ROOT / ".benchmarks").glob("*/*.json"), key=lambda path: path.stat().st_mtime)
    figures = "\n\n".join(tables(json.loads(latest.read_text("utf-8"))))
    between = r"(?<=<!-- figures -->\n).*(?=\n<!-- end -->)"
    text = re.sub(between, lambda _: figures, PAGE.read_text("utf-8"), flags=re.DOTALL)
    PAGE.write_text(text, "utf-8")
