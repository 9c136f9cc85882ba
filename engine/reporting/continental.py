"""How reports show Continental FCR and FRR: alerts, Reserve Mode, recovery and the safe energy."""

from collections.abc import Callable, Iterator

import polars as pl

from hertzbank.reporting import presenter, style
from hertzbank.reporting.elements import Measure, Row, Tile
from hertzbank.reporting.presenter import Curve, RunWords, StressWords, Summary, Track
from hertzbank.reporting.run_wording import safe_energy_text
from hertzbank.results.closeups import state_spans
from hertzbank.results.continental import why_it_complies
from hertzbank.results.findings import findings_of
from hertzbank.results.run import Result
from hertzbank.results.summary import span_s
from hertzbank.results.verdict import counted, duration, has_untested_frr
from hertzbank.scenario.scenario import Scenario

_TERMS = [
    ("Compliant", "Everything owed was delivered, and no recovery was overdue."),
    *presenter.VERDICT_TERMS,
    (
        "Safe energy",
        "With this much, the robust strategy always has a trade that covers the worst case.",
    ),
    ("FCR", "Frequency containment reserve: power that follows the frequency, second by second."),
    ("FRR", "Frequency restoration reserve: power that the grid operator calls for."),
    *presenter.STATE_TERMS,
    ("Alert", "A large deviation that lasts, as the rules define it."),
    ("LER", "Limited energy reservoir: a unit that owes full FCR in an alert for a set time only."),
    ("Reserve Mode", "After that time, an LER may answer only the quick swings of the frequency."),
    ("Excused", "FCR that was not delivered after that time, which the rules allow."),
    ("Recovery", "The time after an alert until an LER is ready for the next one."),
    ("Intraday", "The market in which the battery buys and sells energy to restore its SOC."),
    ("Wanted trade", "One that is wished for its profit, and made as far as the reserves allow."),
]
_CASES = (
    f"{presenter.SYNTHETIC_CASES} The paper's case is that of Baltputnis et al. (EEM 2023). Alert "
    "blocks try the worst alert at each starting minute. The search looks for worse paths, within "
    "an envelope that follows from the alert rules."
)


class Presenter(presenter.FamilyPresenter):
    event_names = {
        "alert_start": "alert starts",
        "alert_end": "alert ends",
        "reserve_mode_start": "Reserve Mode starts",
        "reserve_mode_end": "Reserve Mode ends",
        "recovery_start": "recovery starts",
        "recovery_end": "recovered",
        "recovery_overdue": "recovery is OVERDUE",
        "bid_limited": "power limits the bids",
        "undersized": "need in both directions",
    }
    case_names = {"paper": "The paper's case", "alert_blocks": "Alert blocks", "search": "Search"}
    spell_name = "alert"
    name_of_one_spell = "alert"
    closeup_notes = ["Outside Reserve Mode, FCR is in its normal mode."]
    fails_again = "Too much power", "From {} on it fails again: its fixed losses grow with it."

    def terms(self) -> list[Row]:
        return _TERMS

    def key_figures(self, totals: Summary) -> list[Tile]:
        overdue = counted(totals["recoveries_overdue"], "recovery", "recoveries")
        return [Tile("Alerts", f"{totals['alerts']:,}", f"{overdue} overdue")]

    def run_words(self, run: Result) -> RunWords:
        scenario = run.scenario
        findings = findings_of(run)
        strategy = f"{scenario.strategy.kind} strategy"
        if scenario.strategy.arbitrage:
            strategy += " with arbitrage"
        cautions = []
        if "net_revenue" in run.summary and has_untested_frr(findings.verdict):
            cautions.append(
                "The money counts FRR capacity, but not the trades and wear of its activation."
            )
        return RunWords(
            operation=[*self.trade_rows(run.summary), *_activation_rows(run.summary)],
            reserve_name="FCR",
            availability=[],
            why_it_complies=why_it_complies(scenario, run.summary),
            setup=["LER" if scenario.rules.limited_reservoir else "no LER", strategy],
            cautions=cautions,
            sales_in_a_sizing=f"{findings.market.peak_mw('fcr_mw'):g} MW of FCR",
        )

    def tracks(self, run: Result) -> list[Track]:
        is_ler = run.scenario.rules.limited_reservoir
        _, end_s = span_s(run.summary)

        def track(name: str, colour: str, state: str, always: bool) -> Track:
            return Track(name, colour, state_spans(run.events, state, end_s), always)

        return [
            track("Alert", style.ORANGE, "alert", always=True),
            track("Reserve Mode", style.PURPLE, "reserve_mode", always=is_ler),
            track("Recovery", style.GREEN, "recovery", always=False),
        ]

    def thresholds(self, scenario: Scenario) -> dict[str, list[float]]:
        return {"Alert thresholds": [scenario.rules.slow_alert_mhz, scenario.rules.fast_alert_mhz]}

    def spell_kinds(self) -> list[str]:
        return ["alert_start"]

    def closeup_states(self, seconds: pl.DataFrame, events: pl.DataFrame) -> list[str]:
        names = {"alert": "alert", "reserve_mode": "Reserve Mode"}
        states = [name for column, name in names.items() if seconds[column].any()]
        if "recovery_overdue" in events["kind"]:
            states.append("recovery overdue")
        return states

    def closeup_powers(self, seconds: pl.DataFrame) -> list[Curve]:
        powers = [Curve("FCR", style.SKY, seconds["fcr_mw"], 1)]
        if seconds["frr_mw"].abs().max():
            powers.append(Curve("FRR", style.PURPLE, seconds["frr_mw"]))
        powers.append(Curve("Trades", style.GREEN, seconds["trade_mw"], 2))
        return powers

    def measures(self) -> dict[str, Measure]:
        return {
            "recoveries_overdue": Measure("Recoveries overdue", after="unexcused_shortfall_mwh"),
            "fcr_revenue": Measure("FCR revenue, {}", after="discharged_mwh"),
            "alerts": Measure("Alerts"),
            "reserve_mode_seconds": Measure("Reserve Mode, s"),
            "bids_limited": Measure("Bids cut short"),
            "undersized_bids": Measure("Undersized decisions"),
        }

    def sweep_columns(self) -> dict[str, Callable[[Summary], str]]:
        return {"overdue": lambda row: str(row["recoveries_overdue"])}

    def stress_words(self, scenario: Scenario, summary: Summary) -> StressWords:
        safe = safe_energy_text(scenario, summary["safe_energy_mwh"])
        energy = f"The battery has {scenario.battery.energy_mwh:,g} MWh. Its safe energy is {safe}."
        limits = []
        if summary["families"][-1]["family"] == "search" and summary["families"][-1]["compliant"]:
            limits.append("A search that finds nothing proves nothing: a worse path may exist.")
        return StressWords(
            introduction=f"{_CASES} It ran with seed {summary['seed']}.",
            figures=[energy, _short_of_alert(scenario, summary)],
            limits=limits,
            start_faults=_unready_start(scenario, summary),
            caveats=list(_stress_caveats(scenario, summary)),
        )

    def size_caveat(self, summary: Summary) -> str:
        caveat = super().size_caveat(summary)
        if not summary["tried"]:
            caveat += " The keys of [rules] say who may sell: see docs/model.md."
        return caveat


def _activation_rows(summary: Summary) -> Iterator[Row]:
    """A run's FRR and alerts."""
    for label, prefix in (("FRR activated", "frr_"), ("Voluntary FRR bids", "voluntary_")):
        if summary[f"{prefix}up_mwh"] or summary[f"{prefix}down_mwh"]:
            yield label, presenter.energies(summary, prefix, ("up", "down"))
    text = f"{summary['alerts']:,}"
    if summary["alerts"]:
        text += f", {duration(summary['alert_seconds'])} in all"
        text += f"; {duration(summary['reserve_mode_seconds'])} in Reserve Mode"
    yield "Alerts", text


def _short_of_alert(scenario: Scenario, summary: Summary) -> str:
    """How long the unit lasts at the largest deviation that raises no alert."""
    minutes = summary["minutes_short_of_alert"]
    tested = f"all {duration(summary['minutes_short_of_alert_tested'] * 60)} tested"
    lasts = tested if minutes is None else f"{minutes:,g} min"
    text = (
        f"With the frequency just short of an alert, and any FRR with it, the unit lasts {lasts}."
    )
    if scenario.rules.limited_reservoir:
        text += " That lies outside the envelope, and is no part of the verdict."
    return text


def _unready_start(scenario: Scenario, summary: Summary) -> list[str]:
    lowest = summary.get("ready_soc_lowest")
    highest = summary.get("ready_soc_highest", 1)
    if lowest is None or lowest <= scenario.battery.soc_initial <= highest:
        return []
    return [
        "The unit is not ready at battery.soc_initial, where the paper's case and the search "
        f"begin. It would be from {lowest:.3f} to {highest:.3f}."
    ]


def _stress_caveats(scenario: Scenario, summary: Summary) -> Iterator[str]:
    if unready := summary.get("unready_minutes"):
        yield (
            f"At {counted(unready, 'starting minute')} no SOC makes the unit ready. "
            "Those alert blocks start from the SOC that comes nearest."
        )
    yield from presenter.schedule_caveat(scenario, summary, "at its start and where it asks")
    if not scenario.rules.trade_in_alert:
        yield (
            "These rules allow no trade in an alert, and an alert may last as long as a path, "
            "so the result depends on the paths' length."
        )
