import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples"
STUDIES = ("pricing", "zonal")  # test_requirement.py runs the third's example, which is slow.


@pytest.mark.parametrize(
    "example",
    [path for study in STUDIES for path in sorted(EXAMPLES.glob(f"{study}_*.toml"))],
    ids=lambda path: path.stem,
)
def test_every_example_runs(run_example, example):
    study = example.stem.partition("_")[0]
    if study == "zonal" and not find_spec("pypsa"):
        pytest.skip("needs the extra grid")
    assert (run_example(example.stem)[1] / "study.json").exists()


def test_names_stay_text(cli, tmp_path):
    (tmp_path / "study.toml").write_text(
        'plants = [{ name = "=1+[b]", linear_cost = 1, max_mw = 5 }]\n'
        "offers = [{ energy_price = 3, reserve_price = 1 }]"
    )
    done = cli("study", "pricing", tmp_path / "study.toml", "--json", "--out", tmp_path)
    assert json.loads(done.stdout)["offers"][0]["plant"] == "=1+[b]"
    assert "\n'=1+[b]," in (tmp_path / "offers.csv").read_text()


def test_bad_input_exits_with_2(cli, tmp_path):
    (tmp_path / "study.toml").write_text('[[schemes]]\nname = "x"\nrule = "nordic"\nfaults_mw = {}')
    done = cli("study", "requirement", tmp_path / "study.toml", status=2)
    assert "study.toml, schemes[1].faults_mw: unknown key. Did you mean fault_mw?" in done.stderr


def test_the_command_line_does_not_import_the_studies():
    code = "import sys, hertzbank.cli; sys.exit('hertzbank.studies' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
