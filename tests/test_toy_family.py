"""A third family of products needs its own files and its registration, and no other edit.

The made-up one in `toy_family/` is added to a copy of the package, as a developer would add it.
All expected values are worked by hand.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from cases import MIDNIGHT_S, steps

import hertzbank
from hertzbank.datasets.time.utc import to_column

TOY = Path(__file__).parent / "toy_family"
REGISTRATION = {  # In scenario/families.py.
    "import continental, nordic": "import continental, nordic, toy",
    "nordic.NordicProducts()": "nordic.NordicProducts(), toy.ToyProducts()",
    "FamilyCapacities(": "FamilyCapacities(toy.Capacities, ",
    "FamilyPrices(": "FamilyPrices(toy.Prices, ",
    "FamilySections(": "FamilySections(toy.Sections, ",
}
# In one hour: 10 min below the default trigger, and 20 min more below a trigger of 100 mHz.
DEVIATION_MHZ = steps((15, 0), (10, -400), (20, -200), (15, 400))
SCENARIO = """
data = { frequency = "frequency.parquet" }
battery = { power_mw = 3, energy_mwh = 10, discharge_efficiency = 1 }
reserves = { ffr_mw = 3 }
prices = { ffr = 12, imbalance = 100 }
costs = { capex_per_mwh = 1000, lifetime_years = 2, discount_rate = 0 }
"""
AGEING = "--set ageing.model=warranty --set ageing.calendar_life_years=2"
COMMANDS = {
    "run": "run toy.toml --out run --report",
    "aged": f"run toy.toml {AGEING} --set battery.energy_mwh=1.3 --out aged --report",
    "sweep": "sweep toy.toml --vary battery.energy_mwh=1,10 --vary toy.trigger_mhz=100,300 "
    "--vary prices.ffr=12,24 --by month --out sweep --report",
    "size": "size toy.toml --out size --report",
    "again": "run run/scenario.toml",
    "compare": "report run aged --out both.html",
    "workbook": "report run --xlsx",
    "stress": "stress toy.toml",
    "plan": "plan run/scenario.toml",
    "mixed": "run toy.toml --set reserves.fcr_n_mw=1",
    "trading": "run toy.toml --set strategy.voluntary_frr=true",
}
SCRIPT = """
import json, shlex, sys
from in_process import run_here
done = {name: run_here(shlex.split(words)) for name, words in json.loads(sys.argv[1]).items()}
print(json.dumps({name: vars(each) for name, each in done.items()}))
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with the package and the toy in it, a scenario, and its synthetic frequency."""
    home = tmp_path_factory.mktemp("toy")
    package = home / "hertzbank"
    plain = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(hertzbank.__file__).parent, package, ignore=plain)
    for file in TOY.rglob("*.py"):
        assert not (package / file.relative_to(TOY)).exists()
        shutil.copy(file, package / file.relative_to(TOY))
    register = package / "scenario" / "families.py"
    text = register.read_text("utf-8")
    for old, new in REGISTRATION.items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    register.write_text(text, "utf-8")
    (home / "toy.toml").write_text(SCENARIO, "utf-8")
    times = to_column(MIDNIGHT_S + np.arange(len(DEVIATION_MHZ)))
    frequency = pl.DataFrame({"time": times, "frequency_hz": 50 + DEVIATION_MHZ / 1000})
    label = {"hertzbank": json.dumps({"synthetic": True})}
    frequency.write_parquet(home / "frequency.parquet", metadata=label)
    return home


@pytest.fixture(scope="module")
def done(home):
    """Each of COMMANDS, run in one process that has the toy."""
    paths = os.pathsep.join(map(str, (home, TOY.parent)))
    env = {**os.environ, "PYTHONPATH": paths, "HERTZBANK_CACHE_DIR": str(home), "COLUMNS": "200"}
    command = [sys.executable, "-c", SCRIPT, json.dumps(COMMANDS)]
    return json.loads(subprocess.check_output(command, env=env, cwd=home))


def saved_summary(home, name):
    return json.loads((home / name / "summary.json").read_bytes())


def test_few_shared_files_name_a_family():
    """Those are its registration, the public names, and mere mentions of it."""
    package = Path(hertzbank.__file__).parent
    sources = [path for kind in ("py", "pyi", "js", "j2") for path in package.rglob(f"*.{kind}")]
    texts = {path.relative_to(package).as_posix(): path.read_text("utf-8") for path in sources}
    shared = [name for name in texts if "nordic" not in name and not name.startswith("datasets/")]
    assert len([name for name in shared if "nordic" in texts[name].lower()]) <= 10


def test_it_runs(done, home):
    assert done["run"]["returncode"] == 0, done["run"]["stderr"]
    expected = {
        "product_family": "toy",
        "compliant": True,
        "eligible": True,
        "untested": None,
        "unpriced": None,
        "ffr_active_seconds": 600,
        "discharged_mwh": 0.5,
        "soc_final_mwh": 4.5,
        "ffr_revenue": 36,
        "net_revenue": 36,
        "npv": 2 * 36 * 8760 - 10_000,
    }
    summary = saved_summary(home, "run")
    assert {name: summary[name] for name in expected} == pytest.approx(expected)
    periods = pl.read_parquet(home / "run" / "periods.parquet")
    assert periods["ffr_active_seconds"].to_list() == [0, 600, 0, 0]
    assert periods["ffr_mw"].to_list() == [3] * 4


def test_it_ages(done, home):
    """A new battery has 0.52 MWh above its lower limit. With 10 % lost, it lacks 0.032 MWh."""
    assert saved_summary(home, "aged")["first_noncompliant_year"] == 2
    years = pl.read_parquet(home / "aged" / "years.parquet")
    assert years["shortfall_mwh"][1:].to_list() == pytest.approx([0, 0.032 * 8760])


def test_it_sweeps(done, home):
    """1 MWh has 0.4 MWh to give, and the two triggers ask for 1.5 and for 0.5 MWh."""
    shortfalls_mwh = np.repeat([1.1, 0.1, 0, 0], 2)
    for table in ("results", "results_by_month"):
        rows = pl.read_parquet(home / "sweep" / f"{table}.parquet")
        assert rows["ffr_active_seconds"].to_list() == [1800, 1800, 600, 600] * 2
        assert rows["shortfall_mwh"].to_numpy() == pytest.approx(shortfalls_mwh)
        earned = np.tile([36, 72], 4) - 100 * shortfalls_mwh
        assert rows["net_revenue"].to_numpy() == pytest.approx(earned)


def test_it_is_sized(done, home):
    """0.5 MWh must lie between the initial SOC and the lower limit, which are 40 % apart."""
    assert saved_summary(home, "size")["battery.energy_mwh"] == 1.3


def test_a_saved_run_is_repeated(done):
    assert "COMPLIANT" in done["again"]["stdout"]
    assert done["again"]["stdout"] in done["run"]["stdout"]


@pytest.mark.parametrize("page", ["run/report.html", "size/report.html", "both.html"])
def test_a_report_speaks_of_it_and_of_no_other_family(done, home, page):
    text = (home / page).read_text("utf-8")
    shown = text[text.index("<body") : text.index("<script", text.index("</main>"))]
    for words in ("3 MW FFR", "FFR capacity", "FFR active", "SYNTHETIC"):
        assert words in shown
    for words in ("Reserve Mode", "AEM", "FCR-N", "LER", "robust"):
        assert words not in shown


def test_its_sweep_and_its_workbook_show_its_totals(done, home):
    assert "FFR active, s" in (home / "sweep" / "report.html").read_text("utf-8")
    sheets = pl.read_excel(home / "run" / "report.xlsx", sheet_id=0, has_header=False)
    assert any("FFR capacity" in str(sheet.rows()) for sheet in sheets.values())


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("stress", "the Toy products have no stress test"),
        ("plan", "`plan` does not take the Toy products FFR"),
        ("mixed", "it sells the Toy ffr_mw together with the Nordic fcr_n_mw"),
        ("trading", "a unit that sells Toy products makes no intraday trades"),
    ],
)
def test_what_it_lacks_is_refused_clearly(done, name, cause):
    assert done[name]["returncode"] == 2
    assert cause in done[name]["stderr"]


def test_a_release_without_it_names_what_it_lacks(done, home):
    with pytest.raises(hertzbank.InputError, match=r"ffr|toy"):
        hertzbank.open_result(home / "run")
