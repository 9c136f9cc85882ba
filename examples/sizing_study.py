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
SETTINGS = [
    *product([True], ["robust"], [15, 30], GATE_CLOSURES),
    *product([False], ["robust"], [30], GATE_CLOSURES),
    *product([True], ["conservative", "active", "band"], [30], GATE_CLOSURES),
]
HEADER = """\
| LER | strategy | Tmin, min | gate closure, min | history, MWh | stress, MWh | safe energy, MWh \
| traded at the history size, MWh a year | traded at the stress size, MWh a year |
|---|---|--:|--:|--:|--:|--:|--:|--:|"""


def row(store, setting, step=0.1):
    values = {"data.frequency": Path(store).absolute(), **dict(zip(KEYS, setting, strict=True))}
    scenario = hertzbank.Scenario.from_toml(Path(__file__).with_suffix(".toml"), values)
    history = hertzbank.size(scenario, step=step)
    stress = hertzbank.size(scenario, step=step, against="stress")
    figures = [
        (history.value, ".1f"),
        (stress.value, ".1f"),
        (stress.summary["safe_energy_mwh"], ".2f"),
    ]
    figures += [(each.summary["traded_mwh_per_year"], ",.0f") for each in (history, stress)]
    cells = ["yes" if setting[0] else "no", *map(str, setting[1:])]
    cells += ["none" if value is None else format(value, form) for value, form in figures]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    # The study tries both statuses at every size, so some contradict the unit's duration.
    warnings.filterwarnings("ignore", "The unit lasts", hertzbank.InputWarning)
    print(HEADER)
    for setting in SETTINGS:
        print(row(sys.argv[1], setting), flush=True)
