"""The table of docs/sizing-study.md. Run it as: python examples/sizing_study.py STORE"""

import sys
import warnings
from itertools import product
from pathlib import Path

import hertzbank

KEYS = (
    "rules.limited_reservoir",
    "strategy.kind",
    "rules.min_activation_minutes",
    "rules.gate_closure_minutes",
)
GATE_CLOSURES = (5, 30, 60)
# For a unit that is no LER, `active` is `conservative`, and Tmin moves only the edges of `band`.
SETTINGS = [
    *product([True], ["conservative", "active", "band"], [15, 30], GATE_CLOSURES),
    *product([False], ["conservative", "band"], [30], GATE_CLOSURES),
]
HEADER = """\
| LER | strategy | Tmin, min | gate closure, min | history, MWh | stress, MWh | static bound, MWh \
| traded at the history size, MWh a year | traded at 30 MWh, MWh a year |
|---|---|--:|--:|--:|--:|--:|--:|--:|"""


def traded(run):
    if run is None:
        return "none"
    years = run.summary["seconds"] / (365.25 * 86_400)
    return f"{(run.summary['intraday_bought_mwh'] + run.summary['intraday_sold_mwh']) / years:,.0f}"


def row(store, setting, step=0.1):
    values = {"data.frequency": Path(store).absolute(), **dict(zip(KEYS, setting, strict=True))}
    scenario = hertzbank.Scenario.from_toml(Path(__file__).with_suffix(".toml"), values)
    history = hertzbank.size(scenario, step=step)
    stress = hertzbank.size(scenario, step=step, against="stress")
    sizes_mwh = (history.value, stress.value, stress.summary["static_bound"])
    cells = ["yes" if setting[0] else "no", *map(str, setting[1:])]
    cells += ["none" if size_mwh is None else f"{size_mwh:.1f}" for size_mwh in sizes_mwh]
    cells += [traded(history.run), traded(hertzbank.backtest(scenario))]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    # The study tries both statuses at every size, so some contradict the unit's duration.
    warnings.filterwarnings("ignore", "The unit lasts", hertzbank.InputWarning)
    print(HEADER)
    for setting in SETTINGS:
        print(row(sys.argv[1], setting), flush=True)
