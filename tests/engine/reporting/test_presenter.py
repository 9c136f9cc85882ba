"""A family that overrides nothing still gets a whole report, in no other family's words."""

import re
from importlib.resources import files

import pytest
from cases import scenario_of
from in_process import run_here

import hertzbank
from hertzbank.cli.summary import print_summary, print_timeline
from hertzbank.families import registry
from hertzbank.reporting import presenter
from hertzbank.results.verdict import has_untested_frr, items_in

KEYS = {
    "battery.energy_mwh": 4,
    "reserves.fcr_mw": 0,
    "reserves.fcr_n_mw": 3,
    "prices.fcr_n": 30,
    "costs.capex_per_mwh": 180_000,
    "costs.lifetime_years": 2,
}
OF_A_FAMILY = r"\b([Aa]lerts?|AEM|NEM|LER|Reserve Mode|[Rr]ecover\w+|Safe energy|stress test)\b"


@pytest.fixture(autouse=True)
def no_file_of_its_own(monkeypatch):
    monkeypatch.setattr(presenter, "family_module", lambda package, family: None)
    presenter.presenter_for.cache_clear()
    yield
    presenter.presenter_for.cache_clear()


def words_on(page):
    text = re.sub(r"(?s)<(script|style).*?</\1>", "", page.read_text("utf-8"))
    return re.sub(r"<[^>]+>", " ", text)


def test_a_run_shows_the_familys_own_totals(frequency, quietly, tmp_path, capsys):
    run = quietly(hertzbank.backtest, scenario_of(KEYS), frequency)
    page = words_on(hertzbank.report(run, tmp_path, xlsx=True))
    print_summary(run)
    print_timeline(run)
    for text in (page, capsys.readouterr().out, run._repr_html_()):
        assert "FCR-N energy, MWh" in text
        assert f"{run.summary['fcr_n_aem_seconds']:,}" in text
        assert "It was available for" in text
        assert not re.findall(OF_A_FAMILY, text.replace("NEM energy", ""))  # That is a stream.
    assert "FCR-N capacity" in page


def test_a_sweep_has_them_as_measures(frequency, quietly, tmp_path):
    sweep = quietly(hertzbank.sweep, scenario_of(KEYS), {"battery.energy_mwh": [4, 9]}, frequency)
    page = hertzbank.report(sweep, tmp_path).read_text("utf-8")
    for label in ("FCR-N energy, MWh", "FCR-N capacity, EUR", "FCR-N lost revenue, EUR"):
        assert f'"label":"{label}"' in page


def test_a_sizing_and_a_comparison_are_neutral(frequency, quietly, tmp_path):
    sizing = quietly(hertzbank.size, scenario_of(KEYS), frequency, step=4)
    for name, shown in (("size", sizing), ("both", [sizing.run, sizing.binding])):
        text = words_on(hertzbank.report(shown, tmp_path / f"{name}.html"))
        assert "--against both" not in text
        assert "Reserve Mode" not in text


@pytest.mark.parametrize("layer", ["reporting", "cli", "results"])
def test_shared_files_know_no_nordic_words(layer):
    for file in files(f"hertzbank.{layer}").iterdir():
        if file.is_file() and file.name not in ("nordic.py", "continental.py"):
            found = re.findall(
                r"(?i)nordic|\b[an]em\b|_[an]em|fcr[_-][nd]\b", file.read_text("utf-8")
            )
            assert not found, file.name


def test_joined_fields_are_read_by_whole_names():
    assert items_in("frr_energy_up, imbalance") == ["frr_energy_up", "imbalance"]
    assert items_in(None) == []
    assert has_untested_frr({"untested": "FCR-D up, FRR down"})
    assert not has_untested_frr({"untested": "FCR-D up"})
    assert not has_untested_frr({})


def test_a_family_with_no_demo_says_so(monkeypatch):
    monkeypatch.setattr(registry, "family_module", lambda package, family: None)
    refused = run_here(["demo", "--market", "nordic"])
    assert refused.returncode == 2
    assert "there is no demo of the Nordic products" in refused.stderr
