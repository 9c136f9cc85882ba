import json
import subprocess
import sys

import pytest
from cases import scenario_of


@pytest.fixture
def here(frequency, tmp_path):
    frequency[:40_000].write_parquet(tmp_path / "frequency.parquet")
    values = {"data.frequency": tmp_path / "frequency.parquet", "rules.gate_closure_minutes": 5}
    (tmp_path / "site.toml").write_text(scenario_of(values).to_toml(), "utf-8")
    return tmp_path


def test_saving_needs_no_plotly_and_a_report_needs_no_data(cli, here):
    command = [sys.executable, "-X", "importtime", "-m", "hertzbank", "run", "site.toml"]
    saving = subprocess.run([*command, "--out", "out"], cwd=here, capture_output=True, check=True)
    assert b"plotly" not in saving.stderr
    (here / "frequency.parquet").unlink()
    page = json.loads(cli("report", "out", "--json", cwd=here, fresh=True).stdout)["report"]
    assert 'id="chart-closeup-1"' in (here / page).read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        (["run"], "site-run-report.html"),
        (["size", "--step", "5"], "site-size-report.html"),
        (["stress", "--search-cases", "5", "--out", "out"], "out/report.html"),
        (["sweep", "--vary", "battery.energy_mwh=10,20", "--out", "out"], "out/report.html"),
    ],
)
def test_the_option_writes_the_report_and_leaves_the_json_alone(cli, here, arguments, written):
    done = cli(*arguments, "site.toml", "--report", "--json", cwd=here)
    assert "compliant" in json.loads(done.stdout)
    assert (here / done.stderr.split("The report is ")[1].strip()).samefile(here / written)
    assert len(list(here.iterdir())) == 3


def test_the_demo_ends_with_the_path_of_a_report(cli, tmp_path):
    last = cli("demo", "--out", "demo", cwd=tmp_path).stdout.splitlines()[-1]
    assert "SYNTHETIC" in (tmp_path / last.split(" report is ")[1]).read_text("utf-8")
