"""Publishers' layouts. To read a new one, declare it here; docs/data.md shows how."""

from dataclasses import dataclass, replace

from hertzbank.datasets.options import Kind, kind_of

BERLIN = "Europe/Berlin"


@dataclass(frozen=True)
class Layout:
    """Columns are patterns for a header's `key`, such as `frequency_hz` for `FREQUENCY_[HZ]`.

    With no header they are positions from 0, and -1 is the last.
    """

    name: str
    time: tuple[str | int, ...]
    value: str | int
    unit: str = "hz"
    zone: str | None = None
    """For stamps with no offset. None means that the user must say."""
    date_order: str | None = None
    """Of dates written in full, such as 01/02/2025. A spreadsheet's 1/2/2025 may be either."""
    row: str | None = None
    """A pattern for the first row, its cells joined by `|`, where the header does not tell."""
    also: tuple[str, ...] = ()
    """Further columns that the file must have."""
    mark: str | None = None
    """Text that some header must hold, in lower case, where the keys alone are too common."""
    minus: str | None = None
    """A column to subtract from the value."""
    flag: str | None = None
    """A column that is 0 where the value is valid."""
    zone_column: str | None = None
    """A column that may name each row's offset, such as CEST."""
    hour_ahead: tuple[str, str] | None = None
    """From and until which date stamps with no offset are an hour ahead of `zone`."""
    refusal: tuple[str, str] | None = None
    """The cause and the remedy, for a file that is known but is no input."""

    @property
    def kind(self) -> Kind:
        return kind_of(self.unit)


_TIME = r"\d?\d[AB]?:\d\d:\d\d"
_LABEL = r"\|[A-Za-z][^|]*"
_VALUE = r"\|[^|]+(\|\d+)?"  # With commas for both, the decimals are a cell of their own.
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
    Layout("Netztransparenz frequency", ("date", "time"), "frequency_hz", zone=BERLIN, mark="[hz]"),
    _SETPOINT,
    replace(_SETPOINT, name=f"{_SETPOINT.name}, date and time in one column", time=("time",)),
    Layout(
        "Netztransparenz activated aFRR by quarter-hour",
        time=("datum", "von"),
        value="deutschland_pos(itiv)?",
        minus="deutschland_neg(ativ)?",
        zone_column="zeitzone",
        unit="mw",
        zone=BERLIN,
    ),
    Layout("NESO", ("dtm",), "f", zone="UTC", date_order="dmy", hour_ahead=("2025-04", "2025-11")),
    Layout("RTE", ("date",), "fr.quence_retenue.*", zone="Europe/Paris", date_order="dmy"),
    Layout("Mainsfrequency", ("time",), "frequency", also=("phase", "d"), zone="UTC"),
    Layout("Energy-Charts", ("unix_seconds",), "data", zone="UTC"),
    Layout("power-grid-frequency.org", ("time",), "f[56]0_.+", "deviation_mhz", flag="qi_.+"),
    Layout(
        "Fingrid",
        time=("time",),
        value="value",
        zone="Europe/Helsinki",
        row=rf"\d{{4}}-\d\d-\d\d {_TIME}\.\d{{3}}{_VALUE}",
    ),
    Layout(
        "TransnetBW, or Netztransparenz to June 2022",
        time=(0, 1),
        value=-1,
        zone=BERLIN,
        row=rf"\d{{4}}[-/]\d\d[-/]\d\d\|{_TIME}({_LABEL})?{_VALUE}",
    ),
    Layout("50Hertz", (0,), -1, zone=BERLIN, row=rf"\d\d\.\d\d\.\d{{4}} {_TIME}{_VALUE}"),
    Layout(
        "50Hertz", (0, 1), -1, zone=BERLIN, row=rf"\d\d\.\d\d\.\d{{4}}\|{_TIME}({_LABEL})?{_VALUE}"
    ),
    Layout(
        "RTE, without its header",
        time=(0,),
        value=-1,
        zone="Europe/Paris",
        date_order="dmy",
        row=rf"\d\d/\d\d/\d{{4}} \d\d:\d\d:\d0{_VALUE}\|",
    ),
    Layout(
        "power-grid-frequency.org, without a header",
        time=(0,),
        value=1,
        unit="deviation_mhz",
        row=rf"\d{{4}}-\d\d-\d\d {_TIME}[^|]*\|[^|]*",
    ),
)
