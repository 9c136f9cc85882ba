"""The example notebook runs in a real kernel, and its figures add up."""

import re
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import hertzbank

NOTEBOOK = Path(__file__).parents[1] / "examples" / "size_and_value.ipynb"
PLOTLY = "application/vnd.plotly.v1+json"
# In full, these would take most of the time.
SHORTENED = {"days=365": "days=14", "search_cases=3000": "search_cases=30"}


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("notebook")


@pytest.fixture(scope="module")
def outputs(folder):
    notebook = nbformat.read(NOTEBOOK, 4)
    for whole, short in SHORTENED.items():
        [cell] = [cell for cell in code_cells(notebook) if whole in cell.source]
        cell.source = cell.source.replace(whole, short)
    with pytest.MonkeyPatch.context() as patch:
        # A kernel or a profile of the user's own would run another Python, or other code.
        for name in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):
            patch.setenv(name, str(folder))
        NotebookClient(notebook, timeout=900).execute(cwd=str(folder))
    return [output for cell in code_cells(notebook) for output in cell.outputs]


@pytest.fixture(scope="module")
def printed(outputs):
    return "".join(output.text for output in outputs if output.get("name") == "stdout")


def numbers(pattern, text):
    return [float(found.replace(",", "")) for found in re.findall(pattern, text)]


def test_it_warns_only_that_the_shortened_data_are_scaled_to_a_year(outputs):
    errors = "".join(output.text for output in outputs if output.get("name") == "stderr")
    warned = re.findall(r"\w*Warning: .*", errors)
    assert warned
    assert all("scaled" in each for each in warned), warned


def test_each_figure_has_data_and_says_that_they_are_synthetic(outputs):
    figures = [output.data[PLOTLY] for output in outputs if PLOTLY in output.get("data", ())]
    kinds = [{trace["type"] for trace in figure["data"]} for figure in figures]
    assert len(figures) == 4
    assert "heatmap" in kinds[1]
    assert kinds[2:] == [{"bar", "scatter"}, {"scatter"}]
    for figure in figures:
        assert "SYNTHETIC" in figure["layout"]["title"]["text"]
        assert any(len(trace.get("y", ())) for trace in figure["data"])


def test_the_size_keeps_the_safe_energy_and_passes_the_stress_test(outputs, printed):
    [least], [safe] = numbers(r"least .*: (\S+) MWh", printed), numbers(r"energy: (\S+)", printed)
    [size], [left] = numbers(r"size .*: (\S+) MWh", printed), numbers(r"(\S+) MWh left", printed)
    assert least < safe <= left < size
    assert left * (size - 1) / size < safe
    shown = [output.data.get("text/plain", "") for output in outputs if "data" in output]
    assert any(text.startswith("StressResult(compliant=True") for text in shown)


def test_the_npv_is_the_sum_of_the_printed_cash_flows(printed):
    flows = numbers(r"Year +\d+: +(\S+) EUR", printed)
    [size] = numbers(r"size .*: (\S+) MWh", printed)
    assert len(flows) == 16
    assert flows[0] == -(14 * 80_000 + size * 180_000)
    by_hand = sum(flow / 1.08**year for year, flow in enumerate(flows))
    assert numbers(r"NPV: (\S+) EUR", printed) == [pytest.approx(by_hand, abs=6)]  # Whole euros.


def test_it_ends_with_a_report(folder, printed):
    assert "SYNTHETIC" in (folder / printed.splitlines()[-1]).read_text("utf-8")


def test_it_is_kept_without_outputs():
    notebook = nbformat.read(NOTEBOOK, 4)
    nbformat.validate(notebook)
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(notebook))


def test_it_uses_the_public_interface_and_the_battery_of_init(tmp_path):
    code = "\n".join(cell.source for cell in code_cells(nbformat.read(NOTEBOOK, 4)))
    assert set(re.findall(r"hertzbank\.(\w+)", code)) <= set(hertzbank.__all__)
    assert not re.search(r"\._", code)
    hertzbank.write_template(template := tmp_path / "scenario.toml")
    battery = tomllib.loads(template.read_text("utf-8"))["battery"]
    assert all(f"{key}={value}," in code for key, value in battery.items())
