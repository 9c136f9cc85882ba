"""The operators' two test sequences, and ten measured days.

The states are those of tables 12 and 13 of the technical requirements. The energies and seconds
come from programs that were written apart from this one.
"""

import pytest

import hertzbank
from hertzbank.analyses.demo.nordic import nordic_test

# The mHz of a step, the second of its end, and then its states and MWh.
SEQUENCES = {
    "fcr_n": [
        (0, 120, "", 1.25), (90, 1800, "N", 1.62), (110, 2160, "", 1.7058),
        (90, 2310, "N", 1.7398), (110, 3286, "A", 1.9584), (90, 3886, "NA", 1.9118),
        (-90, 8986, "N", 0.4297), (-110, 9286, "", 0.3606), (-90, 9436, "N", 0.3266),
        (-110, 10_651, "A", 0.0416), (-90, 11_251, "NA", 0.0882), (0, 20_070, "", 0.9585),
    ],
    "fcr_d_up": [
        (-90, 30, "", 0.4), (-500, 630, "", 0.2333), (-90, 780, "N", 0.2354),
        (-500, 1680, "A", 0.0415), (-90, 6934, "", 0.3334),
    ],
}  # fmt: skip
ENERGIES = ("charged_mwh", "discharged_mwh", "soc_final_mwh", "soc_lowest_mwh", "soc_highest_mwh")


@pytest.mark.parametrize("product", SEQUENCES)
def test_the_operators_sequences(product):
    result = nordic_test(f"{product}_test")
    trace = result.trace()
    for level_mhz, end_s, states, soc_mwh in SEQUENCES[product]:
        last = trace.row(end_s - 1, named=True)
        assert last["deviation_mhz"] == level_mhz
        assert "N" * last[f"{product}_nem"] + "A" * last[f"{product}_aem"] == states
        assert last["soc_mwh"] == pytest.approx(soc_mwh, abs=0.001)
    assert len(trace) == end_s
    assert result.summary["soc_final_mwh"] == pytest.approx(soc_mwh, abs=0.001)
    assert result.compliant
    assert result.summary["eligible"]
    assert result.summary["synthetic"]


@pytest.mark.parametrize("engine", ["blocks", "stepwise"])
@pytest.mark.parametrize(
    ("size", "sold_mw", "energies_mwh", "seconds"),
    [
        ((1.34, 2), (1, 0, 0), (46.0810, 41.7296, 0.8510, 0.0719, 1.9455), [377_354, 12_621]),
        ((9, 10), (4, 3, 3), (184.6629, 167.2439, 4.3836, 1.2862, 8.7981), [378_031, 12_909]),
    ],
)
def test_ten_measured_days(real_data, engine, size, sold_mw, energies_mwh, seconds):
    scenario = hertzbank.Scenario.from_dict(
        {
            "data": {"frequency": real_data / "nordic" / "nordic_frequency_2015-01.parquet"},
            "battery": {"power_mw": size[0], "energy_mwh": size[1], "soc_min": 0, "soc_max": 1},
            "reserves": dict(
                zip(("fcr_n_mw", "fcr_d_up_mw", "fcr_d_down_mw"), sold_mw, strict=True)
            ),
        }
    )
    with pytest.warns(hertzbank.InputWarning, match="6 gaps"):
        summary = hertzbank.backtest(scenario, engine=engine).summary
    assert [summary[name] for name in ENERGIES] == pytest.approx(energies_mwh, abs=5e-5)
    assert [summary["fcr_n_nem_seconds"], summary["fcr_n_aem_seconds"]] == seconds
