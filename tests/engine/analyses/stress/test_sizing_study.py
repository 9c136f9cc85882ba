import runpy
from pathlib import Path

import numpy as np
import pytest

from hertzbank.datasets.store.writer import write_series

ROOT = Path(__file__).parents[4]
STUDY = runpy.run_path(str(ROOT / "examples" / "sizing_study.py"))


@pytest.mark.filterwarnings("ignore::hertzbank.InputWarning")
def test_a_row_of_the_study(tmp_path, quick_stress):
    write_series(tmp_path / "calm.parquet", np.zeros(7200, np.int16), 1_735_689_600, "frequency")
    row = STUDY["row"](tmp_path / "calm.parquet", (False, "robust", 30, 5), step=6)
    cells = row.strip("| ").split(" | ")
    # For 25 min: ((16 MW + a lot for an MTU) / 0.985 + 4.37 % of 16 MW) / 0.8 = 8.86 MWh.
    assert cells[:7] == ["no", "robust", "30", "5", "6.0", "12.0", "8.86"]


def test_the_page_has_the_scripts_table():
    page = (ROOT / "docs" / "sizing-study.md").read_text("utf-8")
    assert STUDY["HEADER"] in page
    for limited, *rest in STUDY["SETTINGS"]:
        assert f"| {'yes' if limited else 'no'} | {' | '.join(map(str, rest))} |" in page
