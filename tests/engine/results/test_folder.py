"""Saving replaces an earlier result of the same kind, and nothing else."""

import shutil
from itertools import permutations
from pathlib import Path

import polars as pl
import pytest
from folders import contents

import hertzbank
from hertzbank import InputError

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

EXAMPLES = Path(__file__).parents[3] / "examples"


def assert_refused(save, folder, message):
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        save(folder)
    assert contents(folder).items() - before.items() <= {(".hertzbank.lock", b"")}
    assert before.items() <= contents(folder).items()


def visible_files(folder):
    return [name for name, data in contents(folder).items() if data and name[0] != "."]


def test_no_file_of_the_users_is_replaced_whatever_its_name(make, kind, tmp_path):
    make(kind).save(tmp_path / "clean")
    for number, name in enumerate(visible_files(tmp_path / "clean")):
        # Even the very bytes that would be written: the user has put them there.
        for variant, data in enumerate([b"{}", (tmp_path / "clean" / name).read_bytes()]):
            (path := tmp_path / f"{number}-{variant}" / name).parent.mkdir(parents=True)
            path.write_bytes(data)
            assert_refused(make(kind).save, tmp_path / f"{number}-{variant}", f"its {name}, which")


def test_a_saved_file_that_was_edited_is_the_users_until_it_is_moved_away(make, kind, tmp_path):
    make(kind).save(tmp_path)
    for name in visible_files(tmp_path):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-1] + b" ")
        assert_refused(make(kind).save, tmp_path, f"its {name} was edited.* move {name} away")
        (tmp_path / name).unlink()
        make(kind).save(tmp_path)


@pytest.mark.parametrize("first", [0, 1])
def test_a_second_save_leaves_the_new_result_and_the_users_files(make, kind, first, tmp_path):
    mine = ["report.html", "trace.parquet", "results.csv", "a.schedule.csv", "stress/summary.json"]
    mine += ["run/notes.txt", "worst/notes.txt", "sweep.parts/notes.txt", ".lock"]

    def save_beside_mine(*results):
        for name in mine:
            (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
            (tmp_path / name).write_text("mine")
        for result in results:
            result.save(tmp_path)
        found = contents(tmp_path)
        shutil.rmtree(tmp_path)
        return found

    found = save_beside_mine(make(kind, first), make(kind, 1 - first))
    assert all(found[name] == b"mine" for name in mine)
    assert found == save_beside_mine(make(kind, 1 - first))


@pytest.mark.parametrize(
    ("first", "second"), list(permutations(["run", "sweep", "size", "stress"], 2))
)
def test_a_result_of_another_kind_is_not_replaced(make, first, second, tmp_path):
    make(first).save(tmp_path)
    assert_refused(make(second).save, tmp_path, f"results of `hertzbank {first}`")


def test_a_run_a_plan_and_a_study_can_share_a_folder(make, tmp_path):
    for n in (0, 1):
        make("run", n).save(tmp_path)
        page = hertzbank.report(tmp_path)
        make("plan", n).save(tmp_path)
        make("study", n).save(tmp_path)
    assert page.exists()
    for kind in ("run", "plan", "study"):
        assert hertzbank.open_result(tmp_path, kind=kind).summary == make(kind, 1).summary
    with pytest.raises(InputError, match=r"run and plan and study.*kind='run'"):
        hertzbank.open_result(tmp_path)


def test_a_file_or_a_link_in_the_way_is_kept(make, tmp_path):
    (tmp_path / "worst").write_text("mine")
    assert_refused(make("stress").save, tmp_path, "would replace its worst,")
    (tmp_path / "events.parquet").symlink_to(tmp_path / "nowhere")
    assert_refused(make("run").save, tmp_path, "would replace its events.parquet")
    assert_refused(lambda folder: make("run").save(folder / "worst"), tmp_path, "not a folder")


def test_a_list_of_files_cannot_reach_outside_its_folder(make, tmp_path):
    make("run").save(tmp_path / "a")
    make("run").save(tmp_path / "b")
    listed = tmp_path / "a" / ".hertzbank-run.json"
    listed.write_text(listed.read_text().replace('"closeups', '"../b/closeups'))
    assert_refused(lambda folder: make("run").save(folder / "a"), tmp_path, "lies outside")


def test_a_report_replaces_only_a_report_as_it_was_written(make, tmp_path):
    make("run").save(tmp_path)
    page = hertzbank.report(tmp_path)
    written = hertzbank.report(tmp_path).read_bytes()
    for mine in (b"", b"<html></html>", written + b"note", written.replace(b"Terms", b"Words")):
        page.write_bytes(mine)
        assert_refused(hertzbank.report, tmp_path, "would replace this file")
        make("run").save(tmp_path)
        assert page.read_bytes() == mine
    page.write_bytes(written[: written.rindex(b"<!--")])  # As format 1 wrote it.
    make("run").save(tmp_path)
    assert not page.exists()


def test_overwrite_discards_only_a_sweep(make, tmp_path):
    def sweep(folder):
        hertzbank.sweep(make("run").scenario, {"rules.lot_mw": [1]}, out=folder, overwrite=True)

    pl.DataFrame({"mine": [1]}).write_parquet(tmp_path / "results.parquet")
    assert_refused(sweep, tmp_path, "would replace its results.parquet")
    (tmp_path / "results.parquet").rename(tmp_path / "results.csv")
    sweep(tmp_path)
    sweep(tmp_path)
    assert pl.read_parquet(tmp_path / "results.csv").columns == ["mine"]


def test_a_result_never_replaces_what_it_is_made_from(cli, make, tmp_path):
    hertzbank.plan(EXAMPLES / "plan_germany.toml").save(tmp_path / "plan")
    make("stress").save(tmp_path / "stress")
    before = contents(tmp_path)
    for command in (
        "plan plan/north.scenario.toml --evaluate --out plan",
        "stress stress/worst/scenario.toml --out stress",
    ):
        assert "from which they are made" in cli(*command.split(), cwd=tmp_path, status=2).stderr
    north = hertzbank.Scenario.from_toml(tmp_path / "plan" / "north.scenario.toml")
    again = hertzbank.plan(hertzbank.Scenario(**dict(north)), values={"plan.evaluate": True})
    assert_refused(again.save, tmp_path / "plan", "north.schedule.csv, from which")
    assert contents(tmp_path) == before


def test_a_saved_scenario_runs_into_its_own_folder_with_its_edits(make, tmp_path):
    make("run").save(tmp_path)
    text = (scenario := tmp_path / "scenario.toml").read_text()
    scenario.write_text(text.replace("energy_mwh = 4.0", "energy_mwh = 7.0"))
    hertzbank.backtest(scenario).save(tmp_path)
    assert hertzbank.open_result(tmp_path).scenario.battery.energy_mwh == 7
    scenario.write_text(text.partition("[provenance]")[0])  # Now it is one of the user's own.
    assert_refused(hertzbank.backtest(scenario).save, tmp_path, "scenario.toml was edited")


def test_an_edited_file_that_stays_beside_a_new_result_is_named(make, tmp_path):
    make("plan", 0).save(tmp_path)
    (tmp_path / "000.schedule.csv").write_text("mine")
    with pytest.warns(hertzbank.InputWarning, match=r"000\.schedule\.csv was edited, so it stays"):
        make("plan", 1).save(tmp_path)
    assert (tmp_path / "000.schedule.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("command", "mine"),
    [
        ("run", "scenario.toml"),
        ("size", "scenario.toml"),
        ("stress", "scenario.toml"),
        ("run --trace 1s", "trace.parquet"),
        ("run --report", "report.html"),
        ("sweep --vary rules.lot_mw=1 --csv", "results.csv"),
        ("plan", "days.csv"),
    ],
)
def test_a_folder_is_refused_before_the_work(cli, tmp_path, command, mine):
    hertzbank.write_template(tmp_path / "in.toml")  # Its store does not exist.
    (tmp_path / mine).write_text("mine")
    before = contents(tmp_path)
    done = cli(*command.split(), "in.toml", "--out", ".", cwd=tmp_path, status=2)
    assert mine in done.stderr
    assert "would replace" in done.stderr
    assert contents(tmp_path) == before
