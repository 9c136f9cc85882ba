"""Saving replaces an earlier result of the same kind, and nothing else."""

import numpy as np
import pytest
from cases import frequency_of, scenario_of

import hertzbank
from hertzbank import InputError

CALM = frequency_of(np.zeros(600))
KINDS = ("run", "size", "stress", "sweep")


@pytest.fixture(scope="module")
def save():
    scenario = scenario_of()
    return {
        "run": hertzbank.backtest(scenario, CALM).save,
        "size": hertzbank.size(scenario, CALM, step=5).save,
        "stress": hertzbank.stress(scenario, search_cases=1, stop_at_failure=True).save,
        "sweep": lambda out: hertzbank.sweep(
            scenario, {"rules.lot_mw": [1]}, CALM, out=out, overwrite=True
        ),
    }


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("first", KINDS)
def test_only_a_result_of_the_same_kind_is_replaced(save, tmp_path, first):
    (tmp_path / "notes.txt").write_text("mine")
    save[first](tmp_path)
    before = contents(tmp_path)
    for second in set(KINDS) - {first}:
        with pytest.raises(InputError, match=f"results of `hertzbank {first}`"):
            save[second](tmp_path)
    assert contents(tmp_path) == before
    if first != "sweep":
        (tmp_path / "summary.json").write_text("{damaged")
    save[first](tmp_path)
    assert contents(tmp_path).keys() == before.keys()


def test_a_sizing_keeps_a_folder_that_only_has_the_name_of_one_of_its_own(save, tmp_path):
    save["stress"](tmp_path / "stress")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="would replace its stress"):
        save["size"](tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("command", ["run", "size", "stress"])
def test_the_scenarios_own_folder_is_refused_before_the_work(cli, tmp_path, command):
    hertzbank.write_template(tmp_path / "scenario.toml")  # Its store does not exist.
    before = contents(tmp_path)
    done = cli(command, "scenario.toml", "--out", ".", cwd=tmp_path, status=2)
    assert "would replace its scenario.toml" in done.stderr
    assert contents(tmp_path) == before
