import pickle

import numpy as np
import plotly.graph_objects as go
import polars as pl
import pytest
from cases import scenario_of
from polars.testing import assert_frame_equal

import hertzbank
from hertzbank.results.sweep import SweepResult


def values(figure, name):
    return np.concatenate([trace.y for trace in figure.data if trace.name == name])


def test_results_plot_their_own_numbers(run, stress, sizing):
    assert isinstance(run.plot(), go.Figure)
    assert values(run.plot(), "Deviation, lowest").min() == -345
    last_percent = stress.worst.summary["soc_final_mwh"] / 9 * 100
    assert values(stress.plot(), "SOC")[-1] == pytest.approx(last_percent)
    assert "SYNTHETIC" in stress.plot().layout.title.text
    failing = next(trace.x for trace in sizing.plot().data if trace.name == "Not compliant")
    assert max(failing) == sizing.value - 1


def test_results_show_their_verdict_in_a_notebook(run, stress, sizing, frequency, quietly):
    assert "NOT COMPLIANT over 2 days" in run._repr_html_()
    assert f"{stress.cases:,} SYNTHETIC stress cases" in stress._repr_html_()
    assert f"{sizing.value:g} MWh is the smallest" in sizing._repr_html_()
    marked = quietly(hertzbank.backtest, scenario_of({"prices.currency": "<I>"}), frequency)
    assert "&lt;I&gt;" in marked._repr_html_()


def test_the_outline_goes_around_the_compliant_cells():
    frame = SweepResult(
        {
            "battery.energy_mwh": [1, 2, 3, 1, 2, 3],
            "reserves.fcr_mw": [5, 5, 5, 6, 6, 6],
            "compliant": [False, True, True, False, False, None],
            "alerts": [1, 2, 3, 4, 5, None],
        }
    )
    colours, hatching, outline = frame.plot().data
    np.testing.assert_array_equal(colours.z, [[1, 2, 3], [4, 5, np.nan]])
    corners = {(x, y) for x in (0.5, 1.5, 2.5) for y in (-0.5, 0.5)}
    assert set(zip(outline.x, outline.y, strict=True)) == {*corners, (None, None)}
    assert len(outline.x) == 6 * 3
    assert hatching.x == (-0.5, 0.5, 0.5, -0.5, -0.5, None, -0.5, 1.5, 1.5, -0.5, -0.5, None)


def test_a_sweep_is_still_a_polars_frame(sweep, sweep_folder, monkeypatch):
    assert_frame_equal(sweep, pl.read_parquet(sweep_folder / "results.parquet"))
    assert_frame_equal(pickle.loads(pickle.dumps(sweep)), sweep)
    # polars' own charts need altair, which is no dependency; any attribute shows the way there.
    monkeypatch.setattr(pl.DataFrame, "plot", property(lambda frame: frame))
    assert sweep.plot.height == 40


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "battery.energy"}, "Did you mean battery.energy_mwh"),
        ({"result": "nvp"}, "Did you mean npv"),
        ({"at": {"strategy.kind": "band"}}, "no row has"),
    ],
)
def test_a_plot_of_something_unknown_is_an_error(sweep, options, message):
    with pytest.raises(hertzbank.InputError, match=message):
        sweep.plot(**options)
