import runpy
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from cases import MIDNIGHT_S

from hertzbank.datasets.time.utc import to_column

pytestmark = pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
ROOT = Path(__file__).parents[1]
SCRIPT = runpy.run_path(str(ROOT / "examples" / "validate_losses.py"))


def test_the_fit_finds_the_losses_of_a_made_up_plant():
    deviation_mhz = np.repeat([0, 20, -40, 0, 45, -15], 1200)
    power_mw = -3 * deviation_mhz / 200
    lost_mw = 6.19 * (0.001 + 0.004 * (power_mw != 0) + 0.05 * (power_mw / 6.19) ** 2)
    drawn_mw = np.where(power_mw > 0, power_mw / 0.95, power_mw * 0.95) + lost_mw
    log = pl.DataFrame({"time": to_column(MIDNIGHT_S + np.arange(7200))}).with_columns(
        frequency_hz=50 + deviation_mhz / 1000,
        day_ahead_mw=0.0,
        soc=0.5 - np.cumsum(drawn_mw) / 3600 / 7.78,
    )
    assert list(SCRIPT["fit"](log).values()) == pytest.approx([0.001, 0.004, 0.05], rel=1e-2)


def test_the_page_has_the_scripts_table(real_data):
    morning, evening = SCRIPT["halves"](
        SCRIPT["read_log"](real_data / "plant" / "m5bat_2023-04-07.parquet")
    )
    page = (ROOT / "docs" / "validation.md").read_text("utf-8")
    rows = [
        *SCRIPT["rows"]("12:00 to 24:00", evening, morning),
        *SCRIPT["rows"]("0:00 to 12:00", morning, evening),
    ]
    assert "\n".join([SCRIPT["HEADER"], *rows]) in page
