"""Publishers' layouts. To read a new one, declare it here; docs/reading.md shows how."""

from dataclasses import replace

from hertzbank.datasets.rows.layout import Layout

BERLIN = "Europe/Berlin"


_TIME = r"\d?\d[AB]?:\d\d:\d\d"
_LABEL = r"\|[A-Za-z][^|]*"
_VALUE = r"\|[^|]+(\|\d+)?"  # With commas for both, the decimals are a cell of their own.
_YEAR_FIRST = r"\d{4}[-/]\d\d[-/]\d\d"
_DOTTED = r"\d\d\.\d\d\.\d{4}"
_BERLIN_ROWS = Layout("", (0, 1), -1, zone=BERLIN, is_common=True)
_TRANSNET = replace(_BERLIN_ROWS, name="TransnetBW, or Netztransparenz to June 2022")
_OPEN_DATA = Layout("power-grid-frequency.org", unit="deviation_mhz", flag=("qi(_.+)?", 0))
_SETPOINT = Layout(
    "Netztransparenz aFRR set-point", ("date", "time"), "germany_afrr_setpoint_mw", "mw", BERLIN
)

LAYOUTS = (
    Layout(
        "quarter-hour statistics",
        time=("datetime",),
        value="freq_mean_hz",
        refusal=(
            "it holds quarter-hour statistics of the frequency, which are no input",
            "A backtest needs the readings themselves; docs/data-sources.md says where they are.",
        ),
    ),
    Layout(
        "Netztransparenz frequency",
        ("date", "time"),
        "frequency_hz",
        zone=BERLIN,
        mark=r"frequency_\[hz\]",
    ),
    _SETPOINT,
    replace(_SETPOINT, name=f"{_SETPOINT.name}, date and time in one column", time=("time",)),
    Layout(
        "Netztransparenz activated aFRR by quarter-hour",
        time=("datum", "von"),
        value="deutschland_pos(itiv)?",
        minus="deutschland_neg(ativ)?",
        unit="mw",
        zone=BERLIN,
    ),
    Layout("NESO", ("dtm",), "f", zone="UTC", date_order="dmy", hour_ahead=("2025-04", "2025-11")),
    Layout("RTE", ("date",), "fr.quence_retenue.*", zone="Europe/Paris", date_order="dmy"),
    Layout("Mainsfrequency", ("time",), "frequency", also=("phase", "d"), zone="UTC"),
    Layout("Energy-Charts", ("unix_seconds",), "data", zone="UTC"),
    replace(_OPEN_DATA, time=("time",), value="f[56]0_.+"),
    replace(_OPEN_DATA, value="f[56]0(_.+)?", row=".*"),
    Layout(
        "AEMO",
        time=("measurement_datetime",),
        value="freq_deviation_hz",
        unit="deviation_hz",
        zone="Etc/GMT-10",
        flag=("hz_quality_flag", 1),
    ),
    Layout("Elexon", (1,), 2, zone="UTC", row=r"FREQ\|\d{14}\|[^|]+"),
    Layout(
        "Fingrid",
        time=("time",),
        value="value",
        zone="Europe/Helsinki",
        row=rf"\d{{4}}-\d\d-\d\d {_TIME}\.\d{{3}}{_VALUE}",
        step_s=0.1,
    ),
    replace(_TRANSNET, row=rf"{_YEAR_FIRST}\|{_TIME}\|Frequ{_VALUE}", is_common=False),
    replace(_TRANSNET, row=rf"{_YEAR_FIRST}\|{_TIME}({_LABEL})?{_VALUE}"),
    replace(_BERLIN_ROWS, name="50Hertz", time=(0,), row=rf"{_DOTTED} {_TIME}{_VALUE}"),
    replace(_BERLIN_ROWS, name="50Hertz", row=rf"{_DOTTED}\|{_TIME}({_LABEL})?{_VALUE}"),
    Layout(
        "RTE, without its header",
        time=(0,),
        value=-1,
        zone="Europe/Paris",
        date_order="dmy",
        row=rf"\d\d/\d\d/\d{{4}} \d\d:\d\d:\d0{_VALUE}\|",
        is_common=True,
    ),
    Layout(
        "power-grid-frequency.org, without a header",
        time=(0,),
        value=1,
        unit="deviation_mhz",
        row=rf"\d{{4}}-\d\d-\d\d {_TIME}[^|]*\|[^|]*",
        is_common=True,
    ),
)
