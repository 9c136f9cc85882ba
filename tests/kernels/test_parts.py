"""A part is compiled when it is first called, and no sooner."""

import json
import subprocess
import sys

import numpy as np
import pytest

from hertzbank.kernels import jit, parts


@parts.part
def halved(value: float) -> float:
    return value / 2


def test_an_interruption_of_its_compilation_reaches_the_caller(monkeypatch, tmp_path):
    def interrupt(signature):
        raise KeyboardInterrupt

    monkeypatch.setattr(jit, "_cache_folder", lambda: tmp_path)
    kernel = jit.kernel(lambda values, wanted: halved(values[0]) if wanted else 0.0)
    with monkeypatch.context() as patch:
        patch.setattr(parts._compiled[f"{__name__}.halved"], "compile", interrupt)
        assert kernel(np.array([3.0]), False) == 0
        with pytest.raises(KeyboardInterrupt):
            kernel(np.array([3.0]), True)
    assert kernel(np.array([3.0]), True) == 1.5


LOADED = """
import json, sys, numpy, hertzbank
from hertzbank.datasets.series.series import series_from_array
from hertzbank.kernels import parts
frequency = series_from_array(numpy.full(7200, 300, numpy.int16), 0, "frequency")
keys = {"battery": {"power_mw": 10, "energy_mwh": 20}, "reserves": {"fcr_mw": 8}}
for more in ({}, {"ageing.temperature_c": 25}):
    hertzbank.backtest(hertzbank.Scenario.from_dict(keys).with_values(more), frequency)
    print(json.dumps([name for name, each in parts._compiled.items() if each.overloads]))
"""


def test_a_plain_run_uses_its_strategy_alone():
    printed = subprocess.check_output([sys.executable, "-c", LOADED], text=True)
    plain, ageing = map(json.loads, printed.splitlines())
    assert len(plain) == 1 and "conservative" in plain[0]
    assert all(".ageing." in name for name in set(ageing) - set(plain)) and len(ageing) > 1
