"""Each release of format 1: its interface is still there, and what it saved still opens.

A release's folder is that release's own output. Never record it again.
"""

import json
import shutil
import tomllib

import polars as pl
import pytest
from folders import contents
from polars.testing import assert_frame_equal
from released import record
from released.releases import RELEASES

import hertzbank

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

SAVED = {commit: release.saved for commit, release in RELEASES.items()}
HALF_DONE = {commit: list(release.half_done) for commit, release in RELEASES.items()}
# Left out: those that run the whole Continental stress test several times.
REPEATED = {
    commit: [name for name in release.jobs if name not in ("size_both", "requirement")]
    for commit, release in RELEASES.items()
}
# A run with a trader of the user's own cannot be repeated from its scenario.
REPLAYED = {
    "bc97430": ["run", "size/run", "stress/worst", "size_both/binding/worst"],
    "f40909b": ["arbitrage", "financed", "nordic_run", "nordic_size/run", "nordic_stress/worst"],
}
REPORTED = {"bc97430": ["run", "sweep", "size", "size_both", "stress"], "f40909b": SAVED["f40909b"]}


def each_of(names_by_commit):
    """Give a test each `release`, with each `name` of its jobs or folders."""
    pairs = [(commit, name) for commit, names in names_by_commit.items() for name in names]
    return pytest.mark.parametrize(("release", "name"), pairs, indirect=["release"])


def of(*commits):
    """Give a test each of these as its `release`."""
    return pytest.mark.parametrize("release", commits, indirect=True)


@pytest.fixture
def release(request):
    return RELEASES[request.param]


def unpack(release, home):
    shutil.copytree(release.folder, home, copy_function=shutil.copyfile)
    record.replace_in_texts(home, record.HOME, home.as_posix())
    return home


@pytest.fixture
def home(release, tmp_path):
    """The release's fixtures, as if it had written them here."""
    return unpack(release, tmp_path / "home")


@pytest.fixture(scope="module")
def todays_interface(tmp_path_factory):
    return record.interface(unpack(RELEASES["f40909b"], tmp_path_factory.mktemp("today") / "home"))


def printed_by(release, name):
    return json.loads((release.folder / "printed.json").read_bytes())[name]


def remove_the_data(home):
    shutil.rmtree(home / "store")
    for path in home.glob("*.csv"):
        path.unlink()


def lost(released, today, place=""):
    """Where a tree of today lacks a branch of the released one, or has another leaf."""
    if isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        released = dict(enumerate(released))
        today = dict(enumerate(today))
    if released == "required" and today != "gone":
        return []  # A program that gives the argument still works once it may be left out.
    if not (isinstance(released, dict) and isinstance(today, dict)):
        is_float = isinstance(released, float)  # Sums in another order differ in the last digits.
        expected = pytest.approx(released, rel=1e-13, abs=1e-9) if is_float else released
        return [] if today == expected else [f"{place} was {released!r}, and is {today!r}"]
    return [
        loss
        for key, branch in released.items()
        for loss in lost(branch, today.get(key, "gone"), f"{place}/{key}")
    ]


def assert_holds(table, released):
    assert_frame_equal(table.select(released.columns), released, abs_tol=1e-9)


def fields_of(path):
    """A JSON or TOML file as a tree, without the numbers that a later release may raise."""
    fields = (json if path.suffix == ".json" else tomllib).loads(path.read_text("utf-8"))
    for key in ("version", "revision"):
        fields.get("provenance", fields).pop(key, None)
    return fields


def assert_holds_the_files(folder, released):
    """Each file of a released folder is there, with each of its columns or fields."""
    for path in released.rglob("*.*"):
        today = folder / path.relative_to(released)
        assert today.exists()
        if read := {".parquet": pl.read_parquet, ".csv": pl.read_csv}.get(path.suffix):
            assert_holds(read(today), read(path))
        elif not path.name.startswith("."):  # The hidden list has checksums of the files' bytes.
            assert not lost(fields_of(path), fields_of(today)), path.name


def test_losses_are_seen():
    released = {"run": {"--out": {"default": "None"}, "--set": {}}, "rows": [1.0]}
    assert not lost(released, {**released, "new": {}})
    assert len(lost(released, {"run": {"--out": {"default": "out"}}, "rows": [1.1]})) == 3
    assert not lost({"default": "required"}, {"default": "None"})
    assert lost({"default": "None"}, {"default": "required"})
    assert lost({"default": "required"}, {})


@of(*RELEASES)
def test_every_function_argument_option_and_key_is_still_there(release, todays_interface):
    assert not lost(json.loads((release.folder / "interface.json").read_bytes()), todays_interface)


@each_of(REPEATED)
def test_a_job_prints_and_saves_every_field_as_it_did(release, home, name, cli):
    if name == "zonal":
        pytest.importorskip("pypsa")
    if name in release.saved:
        shutil.move(home / name, home / "before")
    assert not lost(printed_by(release, name), record.perform(release, name, home, cli))
    assert_holds_the_files(home / name, home / "before")


@each_of(REPLAYED)
def test_a_saved_scenario_gives_its_saved_summary(home, name, recwarn):
    result = hertzbank.backtest(hertzbank.Scenario.from_toml(home / name / "scenario.toml"))
    assert not lost(json.loads((home / name / "summary.json").read_bytes()), result.summary)
    assert not [each for each in recwarn if "differ" in str(each.message)]


@each_of({"f40909b": ["arbitrage", "own_trader"]})
def test_saved_wishes_give_a_trace_without_the_trader_and_the_prices(release, home, name):
    for prices in ("forecast.csv", "prices.csv"):
        (home / prices).unlink()
    trace = hertzbank.open_result(home / name).trace()
    printed = printed_by(release, name)
    sold_mwh = trace["trade_mw"].clip(lower_bound=0).sum() / 3600
    assert sold_mwh == pytest.approx(printed["intraday_sold_mwh"])
    assert trace["soc_mwh"][-1] == pytest.approx(printed["soc_final_mwh"])


@of("f40909b")
def test_the_scenario_of_an_own_trader_says_that_it_runs_without(home):
    with pytest.warns(hertzbank.InputWarning, match="against_the_mean"):
        result = hertzbank.backtest(home / "own_trader" / "scenario.toml")
    assert result.summary["wanted_sold_mwh"] == 0


@of("bc97430")
def test_a_plans_and_a_studys_scenarios_run(release, home):
    north = hertzbank.Scenario.from_toml(home / "plan" / "north.scenario.toml")
    backtest = printed_by(release, "plan")["batteries"][0]["backtest"]
    assert not lost(backtest, hertzbank.backtest(north).summary)
    battery = hertzbank.Scenario.from_toml(home / "requirement" / "battery-given-a.toml")
    assert hertzbank.stress(battery, search_cases=1).compliant


@of(*RELEASES)
def test_the_store_takes_more_data(home):
    more = pl.DataFrame(
        {"time": ["2025-02-01T01:00:00Z", "2025-02-01T01:00:01Z"], "frequency_hz": 50.1}
    )
    more.write_parquet(home / "more.parquet", metadata={"hertzbank": '{"synthetic": true}'})
    summary = hertzbank.ingest(home / "more.parquet", home / "store").summary
    assert (summary["seconds"], summary["missing_seconds"]) == (7202, 20)


def go_on(release, home, name, **options):
    """Run a half-done sweep again. Return its table, and the rows done when it began."""
    sweep = release.half_done[name]
    heard = []
    options |= {"out": home / name, "progress": lambda done, total: heard.append(done)}
    table = hertzbank.sweep(home / sweep.scenario, sweep.vary, **options)
    return table, heard[:1]


def saved_rows(release, name):
    """The rows of a half-done sweep's one batch, in order and without their numbers."""
    [part] = (release.folder / name).glob("sweep.parts/results-*")
    rows = pl.read_parquet(part)
    return rows.sort(rows.columns[0]).drop(rows.columns[0])


def assert_is_finished(release, home, name):
    """A half-done sweep now has the tables of a new one, and the rows that the release saved."""
    sweep = release.half_done[name]
    for by in (None, "month"):
        table, _ = go_on(release, home, name, by=by)
        fresh = hertzbank.sweep(home / sweep.scenario, sweep.vary, by=by)
        assert_frame_equal(table, fresh)
    saved = saved_rows(release, name)
    assert_holds(hertzbank.open_result(home / name).head(len(saved)), saved)


@each_of({"bc97430": HALF_DONE["bc97430"]})
def test_a_half_done_sweep_whose_rows_lack_fields_is_run_again(release, home, name):
    with pytest.warns(hertzbank.InputWarning, match="earlier release saved its rows"):
        _, taken_over = go_on(release, home, name)
    assert taken_over == [0]
    assert_is_finished(release, home, name)


@each_of({"f40909b": HALF_DONE["f40909b"]})
def test_a_half_done_sweep_is_resumed(release, home, name):
    table, taken_over = go_on(release, home, name)
    assert taken_over == [len(saved_rows(release, name))]
    assert 0 < taken_over[0] < len(table)
    assert_is_finished(release, home, name)


@of("bc97430")
@pytest.mark.parametrize("key", ["battery.standby_loss", "rules.frr_energy_hours"])
def test_a_key_that_the_release_lacked_counts_once_it_is_set(release, home, key):
    sweep = release.half_done["half_done"]
    scenario = hertzbank.Scenario.from_toml(home / sweep.scenario, {key: 0.01})
    with pytest.raises(hertzbank.InputError, match=f"other settings .{key}"):
        hertzbank.sweep(scenario, sweep.vary, out=home / "half_done")


@each_of(REPORTED)
def test_a_saved_folder_gives_its_report_without_the_data(home, name):
    remove_the_data(home)
    assert "SYNTHETIC" in hertzbank.report(home / name).read_text("utf-8")


@each_of({"bc97430": ["run"], "f40909b": ["financed"]})
def test_a_saved_run_gives_a_workbook_without_the_data(release, home, name):
    remove_the_data(home)
    page = hertzbank.report(home / name, xlsx=True)
    npv = pl.read_excel(page.with_suffix(".xlsx"), has_header=False).row(3)[1]
    assert float(npv) == pytest.approx(printed_by(release, name)["npv"])


@pytest.mark.parametrize(
    ("release", "names"),
    [("bc97430", ["run", "size"]), ("f40909b", ["financed", "arbitrage", "nordic_run"])],
    indirect=["release"],
)
def test_saved_runs_give_a_comparison(home, names):
    page = hertzbank.report([home / name for name in names], home / "compared.html")
    assert "costs" in page.read_text("utf-8").split("Keys that differ")[1].split("</table>")[0]


@each_of(SAVED)
def test_a_saved_folder_opens_whole_without_the_data(release, home, name):
    remove_the_data(home)
    result = hertzbank.open_result(home / name)
    not_saved = ("resumed", "with_reservation", "results", "situations")
    printed = {key: each for key, each in printed_by(release, name).items() if key not in not_saved}
    assert not lost(printed, result.summary)
    result.save(home / "again")
    for path in (home / name).rglob("*.*"):
        again = home / "again" / path.relative_to(home / name)
        if path.suffix == ".parquet":
            assert_frame_equal(pl.read_parquet(again), pl.read_parquet(path))
        elif path.name.startswith(".hertzbank-"):  # Its checksums differ with the folder's path.
            assert json.loads(again.read_bytes()).keys() >= json.loads(path.read_bytes()).keys()
        elif path.suffix != ".csv" or name != "sweep":  # Those are only copies of its tables.
            read = {".json": json.loads, ".toml": tomllib.loads}.get(path.suffix, str)
            text = again.read_text("utf-8").replace(f"{home.name}/again", f"{home.name}/{name}")
            assert not lost(read(path.read_text("utf-8")), read(text))


@each_of(SAVED)
def test_a_saved_folder_is_replaced_whole_and_the_users_files_stay(home, name):
    result = hertzbank.open_result(home / name)
    result.save(home / "clean")
    mine = [
        file
        for file in ("trace.parquet", "report.html", "offers.csv")
        if not (home / name / file).exists()
    ]
    for file in mine:
        (home / name / file).write_text("mine")
    result.save(home / name)
    assert contents(home / name).keys() == {*contents(home / "clean"), *mine}
    assert all((home / name / file).read_text() == "mine" for file in mine)


@of("bc97430")
def test_a_table_of_the_users_beside_a_sweep_stays(home):
    (home / "sweep" / "results.csv").write_text("mine")
    hertzbank.sweep(
        home / "scenario.toml", {"rules.lot_mw": [1]}, out=home / "sweep", overwrite=True
    )
    assert [path.name for path in (home / "sweep").glob("*.csv")] == ["results.csv"]


@each_of(HALF_DONE)
def test_a_half_done_sweep_is_never_taken_for_a_whole_one(home, name):
    with pytest.raises(hertzbank.InputError, match=r"not finished.*Run the same sweep"):
        hertzbank.open_result(home / name)


@each_of({"bc97430": ["run", "size/run"]})
def test_a_folder_that_has_moved_with_its_data_replays_with_a_warning(home, name):
    moved = home.rename(home.parent / "moved")
    with pytest.warns(hertzbank.InputWarning, match="which is gone"):
        result = hertzbank.backtest(moved / name / "scenario.toml")
    assert not lost(hertzbank.open_result(moved / name).summary, result.summary)
    assert_frame_equal(hertzbank.open_result(moved / name).trace(), result.trace())


@each_of({"f40909b": ["arbitrage", "nordic_run", "nordic_size/run"]})
def test_a_folder_that_knows_where_it_was_saved_replays_after_a_move(home, name):
    moved = home.rename(home.parent / "moved")
    result = hertzbank.backtest(moved / name / "scenario.toml")
    assert not lost(hertzbank.open_result(moved / name).summary, result.summary)
    assert_frame_equal(hertzbank.open_result(moved / name).trace(), result.trace())


@of("bc97430")
@pytest.mark.parametrize("rows", [600, 7200])
def test_a_trace_that_the_user_has_written_is_not_the_runs_own(home, rows):
    result = hertzbank.backtest(home / "priced.toml")
    result.trace().head(rows).write_parquet(home / "run" / "trace.parquet")
    assert len(hertzbank.open_result(home / "run").trace()) == 7200
    result.save(home / "run")
    assert len(pl.read_parquet(home / "run" / "trace.parquet")) == rows
