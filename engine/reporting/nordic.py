"""How reports show the Nordic FCR-N and FCR-D: their energy management, NEM and AEM."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from hertzbank.reporting import presenter, style
from hertzbank.reporting.elements import Block, Chart, Figure, Measure, Row, Section, Table, Text
from hertzbank.reporting.months import by_month, month_axis, month_trace, part_note
from hertzbank.reporting.presenter import Curve, RunWords, Steering, StressWords, Summary, Track
from hertzbank.results.closeups import event_spans
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.results.verdict import duration, energy, items_in, percent
from hertzbank.scenario.nordic import NordicProducts
from hertzbank.scenario.scenario import Scenario
from hertzbank.simulation.nordic import requirements_of

_PRODUCTS = NordicProducts.products
_PRODUCT_COLOURS = dict(zip(_PRODUCTS, (style.BLUE, style.SKY, style.PURPLE), strict=True))
_STATE_COLOURS = {"nem": style.GREEN, "aem": style.ORANGE}
_TERMS = [
    ("Compliant", "Everything that was requested was delivered."),
    ("FCR-N", "The reserve for normal operation: it follows deviations inside the normal band."),
    ("FCR-D", "The reserve for disturbances, up or down: it follows those beyond that band."),
    ("NEM", "Normal-state energy management: inside the band, the unit shifts its output."),
    ("AEM", "Alert-state energy management: near a limit, it answers only quick swings."),
    ("Available", "The share of the MW and hours sold in which the product was not in AEM."),
    *presenter.VERDICT_TERMS,
    *presenter.STATE_TERMS,
]
_MANAGEMENT = (
    "In normal-state management (NEM) the unit shifts its output to restore its SOC, and is still "
    "paid. In alert-state management (AEM) it stops answering the lasting part of a deviation, and "
    "is not paid. It can be in both at once."
)
_NO_PENALTIES = (
    "Seconds in AEM earn no capacity payment. No penalty is counted beyond that: no source for one "
    "was found."
)
_NO_PREQUALIFICATION = "A result is no prequalification: the battery follows its set-point at once."
_CASES = (
    "A lasting deviation holds one level for hours. A reversing one turns to full activation the "
    "other way, around the start of AEM, and may turn back."
)


class Presenter(presenter.FamilyPresenter):
    event_names = {
        f"{product}_{state}": f"{name} in {state.upper()}"
        for product, name in _PRODUCTS.items()
        for state in _STATE_COLOURS
    }
    case_names = {"lasting": "Lasting deviations", "reversing": "Reversing deviations"}
    spell_name = "AEM"
    name_of_one_spell = "AEM spell"

    def terms(self) -> list[Row]:
        return _TERMS

    def run_words(self, run: Result) -> RunWords:
        summary = run.summary
        cautions = [_NO_PREQUALIFICATION]
        if "net_revenue" in summary and summary["available_share"] != 1:
            cautions.append(_NO_PENALTIES)
        return RunWords(
            operation=[("NEM energy", _nem_cost(summary)), *self.trade_rows(summary)],
            reserve_name="FCR and NEM",
            availability=_availability(summary),
            hints=_overfilled(run),
            cautions=cautions,
            money_notes=[_NO_PENALTIES] if summary["unavailable_mw_hours"] else [],
            tables=[_states_table(run)] if _sold_products(run) else [],
        )

    def sections(self, run: Result) -> list[Section]:
        if not (products := _sold_products(run)):
            return []
        cost = f"NEM's energy: {_nem_cost(run.summary)}."
        blocks: list[Block] = [Text(_MANAGEMENT), _states_table(run), Text(cost)]
        if len(months := by_month(run)) > 1:
            title = "Share of each month in each state"
            figure = _monthly_states(months, products)
            blocks.append(Chart("states", title, figure, part_note(months)))
        return [Section("Energy management", blocks)]

    def tracks(self, run: Result) -> list[Track]:
        tracks = []
        for place, product in enumerate(_sold_products(run)):
            for state, colour in _STATE_COLOURS.items():
                kind = f"{product}_{state}"
                spans = event_spans(run.events.filter(kind=kind))
                tracks.append(Track(self.event_names[kind], colour, spans, always=place == 0))
        return tracks

    def thresholds(self, scenario: Scenario) -> dict[str, list[float]]:
        return {"Normal band": [requirements_of(scenario).normal_band_mhz]}

    def steering(self) -> Steering:
        remark = "NEM is each MTU's mean; below zero it charges."
        return Steering("NEM", pl.col("nem_energy_mwh"), "Discharge", "NEM", remark)

    def closeup_powers(self, seconds: pl.DataFrame) -> list[Curve]:
        fcr = Curve("FCR", style.SKY, seconds["fcr_mw"] - seconds["nem_mw"], 1)
        nem = Curve("NEM", style.GREEN, seconds["nem_mw"], 2)
        return [fcr, nem, *super().closeup_powers(seconds)[1:]]  # In place of their sum.

    def measures(self) -> dict[str, Measure]:
        states = {
            f"{kind}_seconds": Measure(f"{name}, s") for kind, name in self.event_names.items()
        }
        return self.stream_measures() | states

    def stress_words(self, scenario: Scenario, summary: Summary) -> StressWords:
        how = "by holding the reserves of the rows that ask"
        return StressWords(
            introduction=f"{presenter.SYNTHETIC_CASES} {_CASES}",
            figures=[_endurance(summary)],
            reasons=[_endurance(summary)],
            limits=[
                "A lasting deviation drives any battery into alert-state management, which is "
                "unpaid but no failure. These cases are no proof, and no prequalification."
            ],
            caveats=presenter.schedule_caveat(scenario, summary, how),
        )

    def size_caveat(self, summary: Summary) -> str:
        if summary["against"] == "stress":
            return (
                "The stress test tells nothing of the available share. "
                "For that, use --against both."
            )
        return (
            "Energy management starts at fixed minutes from a limit, and losses take a battery of "
            "any size there in the end. So a large one may keep its share only because the data "
            "end first."
        )


def _sold_products(run: Result) -> dict[str, str]:
    peak_mw = findings_of(run).market.peak_mw
    return {product: name for product, name in _PRODUCTS.items() if peak_mw(f"{product}_mw")}


def _availability(summary: Summary) -> list[str]:
    if (share := summary["available_share"]) is None:
        return []
    if share == 1:
        return ["It was available throughout: it never entered alert-state management (AEM)."]
    return [
        f"It was available for {percent(share)} of the capacity and time sold. The rest it spent "
        "in alert-state management (AEM), which counts as not providing the reserve."
    ]


def _overfilled(run: Result) -> list[str]:
    """Why FCR-D alone can fall short with the very energy that makes it eligible."""
    if run.compliant:
        return []
    rules = requirements_of(run.scenario)
    fading_h = rules.fcr_d_nem_rate * rules.window_seconds / 3600
    lines = []
    for product in ("fcr_d_up", "fcr_d_down"):
        sold_mw = findings_of(run).market.peak_mw(f"{product}_mw")
        mwh = sold_mw * (rules.fcr_d_nem_off_minutes / 60 + fading_h)
        if run.scenario.battery.limits.usable_mwh < mwh:
            lines.append(
                f"NEM of {_PRODUCTS[product]} can drive this battery into its other limit, and "
                f"what is cut counts as not delivered. {energy(mwh)} between the limits avoid that."
            )
    return lines


def _states_table(run: Result) -> Table:
    """Each sold product's time in NEM and in AEM, and the payment that AEM has cost it."""
    summary = run.summary
    headers = ["Product", "Sold for", "In NEM", "In AEM"]
    if has_money := "currency" in summary:
        headers.append(f"Lost in AEM, {summary['currency']}")
    rows = []
    for product, name in _sold_products(run).items():
        sold_s = int(run.periods.filter(pl.col(f"{product}_mw") > 0)["seconds"].to_numpy().sum())
        row = [name, duration(sold_s)]
        for state in _STATE_COLOURS:
            time_s = summary[f"{product}_{state}_seconds"]
            row.append(f"{duration(time_s)} ({time_s / sold_s * 100:.3g} %)" if time_s else "never")
        if has_money:
            is_priced = getattr(run.scenario.prices, product, None) is not None
            row.append(f"{summary[f'{product}_lost_revenue']:z,.2f}" if is_priced else "no price")
        rows.append(row)
    return Table("states", headers, rows)


def _monthly_states(months: pl.DataFrame, products: Mapping[str, str]) -> Figure:
    panels = style.Panels()
    for state in _STATE_COLOURS:
        traces = []
        for product, name in products.items():
            shares = months[f"{product}_{state}_seconds"] / months["seconds"] * 100
            legend: dict[str, Any] = {"legendgroup": name, "showlegend": state == "nem"}
            traces.append(month_trace(months, name, _PRODUCT_COLOURS[product], shares, **legend))
        y_axis = style.axis(f"In {state.upper()}, %", hoverformat=".3~g", rangemode="nonnegative")
        panels.add(120, y_axis, traces)
    return panels.figure(month_axis(months), bargap=0.25)


def _nem_cost(summary: Summary) -> str:
    net_mwh = summary["nem_energy_mwh"]
    text = f"{energy(abs(net_mwh))} {'discharged' if net_mwh > 0 else 'charged'} on balance"
    if not summary["compliant"]:
        text += " as requested, before any shortfall"
    if "currency" not in summary or "imbalance" in items_in(summary.get("unpriced")):
        return text
    earned = summary["nem_energy_revenue"]
    verb = "earned" if earned > 0 else "cost"
    return f"{text}, which {verb} {abs(earned):,.2f} {summary['currency']} as an imbalance"


def _endurance(summary: Summary) -> str:
    minutes = {way: summary[f"endurance_{way}_minutes"] for way in ("up", "down")}
    ways = [f"{each:,.10g} min {way}ward" for way, each in minutes.items() if each is not None]
    if not any(minutes.values()) and ways:
        return "Endurance: none. At battery.soc_initial the unit is in alert-state management."
    if not ways:
        return "Full activation from the initial SOC never leads to alert-state management."
    return (
        f"Endurance: {' and '.join(ways)}, at full activation from the initial SOC until "
        "alert-state management starts."
    )
