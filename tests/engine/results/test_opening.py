"""A saved result comes back whole, wherever its folder is."""

import pickle
import shutil
from datetime import UTC, datetime
from pathlib import Path

import polars as pl
import pytest
from folders import assert_same_result, contents
from polars.testing import assert_frame_equal
from released import record

import hertzbank
from hertzbank import InputError

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

INPUTS = Path(record.__file__).parent / "format_1"


@pytest.fixture
def project(tmp_path):
    """A scenario with a store, a schedule and a price file, and its run in `out`."""
    shutil.copytree(INPUTS / "store", tmp_path / "project" / "store")
    for name in ("scenario.toml", "priced.toml", "sold.csv", "prices.csv"):
        shutil.copy(INPUTS / name, tmp_path / "project")
    hertzbank.backtest(tmp_path / "project" / "priced.toml").save(tmp_path / "project" / "out")
    return tmp_path / "project"


@pytest.mark.parametrize("n", [0, 1])
def test_what_is_opened_is_what_was_saved_and_saves_the_same(make, kind, n, tmp_path):
    make(kind, n).save(tmp_path)
    opened, saved = hertzbank.open_result(tmp_path), contents(tmp_path)
    assert_same_result(opened, make(kind, n))
    if kind not in ("sweep", "study"):
        assert opened.compliant is make(kind, n).compliant is opened.summary["compliant"]
    opened.save(tmp_path)
    shutil.rmtree(tmp_path)
    opened.save(tmp_path)
    assert_same_result(hertzbank.open_result(tmp_path), make(kind, n))
    assert contents(tmp_path).keys() == saved.keys()
    texts = [name for name in saved if name.endswith((".toml", ".csv", "summary.json"))]
    assert all((tmp_path / name).read_bytes() == saved[name] for name in texts)


def test_a_zonal_studys_details_and_a_plans_synthetic_frequency_come_back(tmp_path):
    pytest.importorskip("pypsa")
    for result in (
        hertzbank.studies.zonal(INPUTS / "zonal.toml"),
        hertzbank.plan(INPUTS / "plan.toml"),
    ):
        result.save(tmp_path / "first")
        hertzbank.open_result(tmp_path / "first").save(tmp_path / "second")
        shutil.rmtree(tmp_path / "first")
        assert_same_result(hertzbank.open_result(tmp_path / "second"), result)
        second = shutil.move(tmp_path / "second", tmp_path / type(result).__name__)
    replayed = hertzbank.backtest(second / "north.scenario.toml")
    assert replayed.summary == result.summary["batteries"][0]["backtest"]


@pytest.mark.parametrize("kind", ["run", "sweep", "size", "stress"])
def test_a_result_and_its_folder_give_the_same_report(make, kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make(kind).save("out")
    page = hertzbank.report(make(kind))
    assert page == Path(f"scenario-{kind}-report.html")
    assert page.read_bytes() == hertzbank.report("out").read_bytes()
    assert (
        hertzbank.report(hertzbank.open_result("out"), "mine.html").read_bytes()
        == page.read_bytes()
    )
    assert hertzbank.open_result("out").plot().data


def test_a_result_with_no_report_says_so(make, tmp_path):
    make("study").save(tmp_path)
    for given in (make("study"), tmp_path):
        with pytest.raises(InputError, match="no report for a result of the kind 'study'"):
            hertzbank.report(given)


@pytest.mark.parametrize("step", [None, "1s", "7200s"])
def test_an_opened_run_has_its_trace(project, step):
    fresh = hertzbank.backtest(project / "priced.toml")
    fresh.save(project / "out", trace=step)
    opened = hertzbank.open_result(project / "out")
    window = [datetime(2025, 1, 31, 23, 59, 7, tzinfo=UTC), datetime(2025, 2, 1, 0, 9, tzinfo=UTC)]
    asked = [("1s",), ("5min",), ("7200s",), ("7200s", *window), ("1min", *window)]
    for arguments in asked:
        assert_frame_equal(opened.trace(*arguments), fresh.trace(*arguments))
    (project / "store").rename(project / "gone")
    for arguments in {None: [], "1s": asked, "7200s": [("7200s",)]}[step]:
        (project / "gone").rename(project / "store")
        expected = fresh.trace(*arguments)
        (project / "store").rename(project / "gone")
        assert_frame_equal(opened.trace(*arguments), expected)


def test_a_trace_is_never_taken_from_another_run(project):
    opened = hertzbank.open_result(project / "out")
    expected, other = opened.trace(), hertzbank.backtest(project / "scenario.toml")
    other.trace().write_parquet(project / "out" / "trace.parquet")
    assert_frame_equal(hertzbank.open_result(project / "out").trace(), expected)
    opened.save(project / "traced", trace="1s")
    traced = hertzbank.open_result(project / "traced")
    other.save(project / "traced", trace="1s")
    assert_frame_equal(traced.trace(), expected)


def test_a_trace_of_inputs_that_have_changed_is_refused(project):
    opened, sold = hertzbank.open_result(project / "out"), (project / "sold.csv").read_text()
    (project / "sold.csv").write_text(sold.replace(",6", ",5"))
    with pytest.raises(InputError, match="the schedule has changed"):
        opened.trace()
    (project / "sold.csv").write_text(sold)
    other = pl.read_parquet(project / "store" / "2025-02.parquet").with_columns(frequency_hz=50.0)
    other.drop("counts").write_parquet(
        project / "f.parquet", metadata={"hertzbank": '{"synthetic": true}'}
    )
    hertzbank.ingest(project / "f.parquet", project / "store", replace=True)
    with pytest.raises(InputError, match="the data have changed"):
        opened.trace()


@pytest.mark.parametrize("move", ["all", "all, and others take its place", "the result alone"])
def test_a_moved_folder_reports_and_replays(project, move, recwarn):
    expected, moved = hertzbank.open_result(project / "out"), project.parent / "deep" / "moved"
    trace = expected.trace()
    shutil.move(project / "out" if "alone" in move else project, moved)
    out = moved if "alone" in move else moved / "out"
    if "others" in move:
        shutil.copytree(moved, project, copy_function=shutil.copyfile)
        (project / "store" / "2025-02.parquet").unlink()
    assert hertzbank.report(out).exists()
    assert hertzbank.backtest(out / "scenario.toml").summary == expected.summary
    assert_frame_equal(hertzbank.open_result(out).trace(), trace)
    plan = hertzbank.plan(out / "scenario.toml", values={"plan.evaluate": True})
    assert plan.summary["backtested_fcr_revenue"] == expected.summary["fcr_revenue"]
    assert not [each for each in recwarn if "data differ" in str(each.message)]


def test_every_function_takes_a_scenarios_path(project):
    path = project / "scenario.toml"
    scenario = hertzbank.Scenario.from_toml(path)
    for function, options in (
        (hertzbank.backtest, {}),
        (hertzbank.sweep, {"vary": {"rules.lot_mw": [1, 2]}}),
        (hertzbank.size, {"step": 4}),
        (hertzbank.stress, {"search_cases": 1, "stop_at_failure": True}),
        (hertzbank.plan, {"values": {"plan.evaluate": True}}),
    ):
        for given in (path, str(path)):
            assert_same_result(function(given, **options), function(scenario, **options))
        with pytest.raises(InputError, match=r"absent\.toml: there is no such file"):
            function(project / "absent.toml", **options)


def test_a_path_is_read_as_the_command_reads_it(project):
    (project / "open.toml").write_text("battery.power_mw = 12\ndata.frequency = 'store'")
    vary = {"battery.energy_mwh": [9], "reserves.schedule": ["sold.csv"]}
    assert hertzbank.sweep(project / "open.toml", vary)["alerts"].to_list() == [1]
    assert hertzbank.size(project / "open.toml", step=4).value == 4


def test_a_sweep_saved_from_memory_is_the_one_that_the_folder_would_hold(project):
    vary, heard = {"battery.energy_mwh": [-1, 4, 30]}, []
    table = hertzbank.sweep(project / "priced.toml", vary, by="month")
    table.save(project / "sweep")
    again = hertzbank.sweep(
        project / "priced.toml",
        vary,
        by="month",
        out=project / "sweep",
        progress=lambda *done: heard.append(done),
    )
    assert not heard
    assert_frame_equal(again, table)
    counts = {"combinations": 3, "compliant": 1, "not_compliant": 1, "errors": 1}
    assert table.summary == {**counts, "varied": ["battery.energy_mwh"]}
    for part in (table.head(1), pickle.loads(pickle.dumps(table))):
        assert not hasattr(part, "summary")
        with pytest.raises(InputError, match="a copy or a part"):
            part.save(project / "sweep")


def test_a_result_moved_among_other_files_of_the_same_names_keeps_its_own(project):
    prices = {"prices.intraday": {"file": "pr*.csv", "unit": "EUR/MWh"}}
    result = hertzbank.backtest(hertzbank.Scenario.from_toml(project / "priced.toml", prices))
    result.save(project / "out")
    other = shutil.copytree(project, project.parent / "other [old]")
    (other / "prices.csv").write_text((project / "prices.csv").read_text().replace("95", "9"))
    with pytest.warns(hertzbank.InputWarning, match=r"differs from .*other.* reads .*project"):
        assert hertzbank.backtest(other / "out" / "scenario.toml").summary == result.summary
    shutil.rmtree(project)
    moved = hertzbank.backtest(other / "out" / "scenario.toml")
    assert moved.summary["intraday_revenue"] != result.summary["intraday_revenue"]


def test_a_sizing_takes_no_trace_that_was_saved_inside_it_for_another_battery(project):
    hertzbank.size(project / "scenario.toml", step=4).save(project / "sized")
    hertzbank.backtest(project / "sized/run/scenario.toml").save(project / "other", trace="1s")
    shutil.copy(project / "other" / "trace.parquet", project / "sized" / "run")
    smaller = hertzbank.Scenario.from_toml(project / "scenario.toml", {"reserves.fcr_mw": 2})
    (result := hertzbank.size(smaller, step=4)).save(project / "sized")
    for run in (
        hertzbank.open_result(project / "sized").run,
        hertzbank.open_result(project / "sized/run"),
    ):
        assert_frame_equal(run.trace(), result.run.trace())


def test_a_run_on_a_table_has_only_its_saved_trace(project):
    table = pl.read_parquet(project / "store" / "2025-01.parquet").drop("counts")
    result = hertzbank.backtest(project / "scenario.toml", table)
    result.save(project / "out")
    with pytest.raises(InputError, match="run on a table"):
        hertzbank.open_result(project / "out").trace()
    result.save(project / "out", trace="1s")
    (opened := hertzbank.open_result(project / "out")).save(project / "out")
    assert_frame_equal(opened.trace(), result.trace())
