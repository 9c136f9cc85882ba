"""No password or token of a URL is repeated. Only file:// URLs are ever opened."""

import traceback
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pyarrow.fs
import pytest
from made_inputs import write_all

import hertzbank
from hertzbank import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")

SECRET = "hunter2"


@pytest.fixture
def scenario(tmp_path):
    url = f"{(tmp_path / 'store').as_uri()}?token={SECRET}"
    return hertzbank.Scenario.from_toml(write_all(tmp_path), {"data.frequency": url})


def leaks(folder):
    """Parquet is compressed, so its cells are looked at."""
    return [
        path.name
        for path in folder.rglob("*.*")
        if path.is_file()
        and SECRET
        in (pl.read_parquet(path).write_csv() if path.suffix == ".parquet" else path.read_text())
    ]


@pytest.mark.parametrize(
    ("url", "saved"),
    [
        ("s3://key:hunter2@bucket/store?region=x", "s3://***@bucket/store?region=x"),
        ("s3://key:hun/t@er 2@bucket/store", "s3://***@bucket/store"),
        ("https://hunter2@host:8080/store#hunter2", "https://***@host:8080/store?***"),
        ("abfs://box@me/s?sp=r&sig=hunter2&enable_tls=0", "abfs://box@me/s?enable_tls=0&***"),
        ("s3://bucket/s?endpoint_override=me:hunter2@host", "s3://bucket/s?***"),
        ("s3://host:9000/s?token=hun@ter2", "s3://***"),
        ("gs://anonymous@bucket/a@b", "gs://anonymous@bucket/a@b"),
        ("file:///C:/me@work/store", "file:///C:/me@work/store"),
    ],
)
def test_what_is_kept_of_a_url(url, saved):
    keys = {"data": {"frequency": url}, "battery": {"power_mw": 1, "energy_mwh": 1}}
    scenario = hertzbank.Scenario.from_dict(keys)
    assert f'frequency = "{saved}"' in scenario.to_toml()
    assert f"frequency='{saved}'" in repr(scenario)
    assert InputError(url, "", "").source == saved
    assert scenario.data.frequency == url


def test_no_saved_file_holds_it(scenario, tmp_path):
    out, url = tmp_path / "out", scenario.data.frequency
    vary = {"data.frequency": [url, url.replace("store?", "none?")]}
    results = {
        "run": hertzbank.backtest(scenario),
        "sweep": hertzbank.sweep(scenario, vary, by="month", out=out / "resumable"),
        "plan": hertzbank.plan(scenario, values={"plan.evaluate": True}),
    }
    for name, result in results.items():
        result.save(out / name)
    hertzbank.report(out / "sweep")
    assert SECRET not in results["run"]._repr_html_()
    assert "no store" in results["sweep"].tables["results"]["error"][1]
    assert leaks(out) == []
    assert SECRET not in str(hertzbank.inspect(url).to_dict())


def test_a_sweep_that_was_saved_with_a_token_opens_without(scenario, tmp_path):
    url, table = scenario.data.frequency, tmp_path / "out" / "results.parquet"
    hertzbank.sweep(scenario, {"data.frequency": [url]}, out=table.parent)
    pl.read_parquet(table).with_columns(pl.lit(url).alias("data.frequency")).write_parquet(table)
    assert hertzbank.open_result(table.parent)["data.frequency"][0].endswith("/store?***")


def test_a_replay_says_that_it_lacks_the_token(scenario, tmp_path):
    hertzbank.backtest(scenario).save(tmp_path / "out")
    with pytest.warns(InputWarning, match="token of this URL was not saved"):
        assert hertzbank.backtest(tmp_path / "out" / "scenario.toml").summary["fcr_revenue"] == 40
    (tmp_path / "store").rename(tmp_path / "gone")
    with pytest.raises(InputError, match=r"was not saved, and without it.*AWS_ACCESS_KEY_ID"):
        hertzbank.backtest(tmp_path / "out" / "scenario.toml")


@pytest.mark.parametrize("step", ["from_uri", "get_file_info", "open_input_file", "read"])
def test_a_librarys_error_does_not_echo_it(scenario, tmp_path, monkeypatch, step):
    url, local = f"mine://me:{SECRET}%2Fx@host/store", pyarrow.fs.LocalFileSystem()

    def refuse(*given, **options):
        raise ValueError(f"denied: {SECRET}/x is wrong in {url}")

    system = SimpleNamespace(
        get_file_info=local.get_file_info, open_input_file=local.open_input_file
    )
    systems = SimpleNamespace(from_uri=lambda url: (system, str(tmp_path / "store")))
    monkeypatch.setattr(pyarrow.fs, "FileSystem", systems)
    holder, name = {"from_uri": (systems, step), "read": (pl, "read_parquet")}.get(
        step, (system, step)
    )
    monkeypatch.setattr(holder, name, refuse)
    with pytest.raises(InputError, match="denied") as raised:
        hertzbank.backtest(scenario, url)
    assert SECRET not in "".join(traceback.format_exception(raised.value)) + repr(raised.value)


@pytest.mark.parametrize(
    "line",
    [
        f'reserves.schedule = "https://me:{SECRET}@host/a.csv?sig={SECRET}"',
        f'prices.fcr = "https://host/a.csv?sig={SECRET}"',
        f'reserves.fcr_mw = "https://host/a.csv?sig={SECRET}"',
        f"reserves.schedule = s3://me:{SECRET * 20}@bucket",
    ],
)
def test_a_url_in_the_wrong_place_is_not_echoed(tmp_path, line):
    base = Path(write_all(tmp_path))
    base.write_text("\n".join([*base.read_text().splitlines()[:3], line]))
    with pytest.raises(InputError, match=r"\*\*\*") as raised:
        hertzbank.backtest(base)
    assert SECRET not in str(raised.value)
