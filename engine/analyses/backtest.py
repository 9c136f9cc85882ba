"""One scenario over its data."""

from collections.abc import Iterator
from typing import Any, Literal

from hertzbank.datasets.errors import InputError, Progress, suggest, warn
from hertzbank.economics.lifetime import years_of
from hertzbank.economics.pricing import open_tariff
from hertzbank.economics.wear import wear_of
from hertzbank.families.markets import checked_market
from hertzbank.results.provenance import warn_of_changes
from hertzbank.results.run import Result
from hertzbank.results.tables import result_of
from hertzbank.scenario.scenario import ScenarioSource, open_scenario
from hertzbank.simulation.fleet import Recorder
from hertzbank.simulation.inputs import MonthCache, Piece, open_inputs, with_data
from hertzbank.simulation.merit_order import activation_warnings
from hertzbank.simulation.replay import deviation_range
from hertzbank.simulation.traders import Function, own_trader

_ENGINES = ("blocks", "stepwise")


def backtest(
    scenario: ScenarioSource,
    frequency: Any = None,
    *,
    activation: Any = None,
    engine: Literal["blocks", "stepwise"] = "blocks",
    soc_range: bool = False,
    trader: Function | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario on every second of its data. See docs/results.md.

    Args:
        scenario: A `Scenario`, or the path of its file.
        frequency: In place of the scenario's: a polars, pandas or Arrow table with a time column,
            a path, or what `load` gave. See docs/data.md for its columns and units.
        activation: Likewise, for FRR activation.
        engine: Both give the same result; `stepwise` is slower.
        soc_range: Add each MTU's lowest and highest SOC to the periods. It doubles the time.
        trader: Gets a `Situation` at each decision, and returns the MW that it wants to sell.
            One that numba has compiled runs inside the kernel. See docs/trading.md.
        progress: Is called with the seconds done and the seconds in all.

    Returns:
        The verdict, the summary and the tables. A battery that fails is a result too.
    """
    if engine not in _ENGINES:
        raise InputError("engine", f"{engine!r} is unknown", suggest(engine, _ENGINES))
    scenario = with_data(open_scenario(scenario), frequency, activation)
    inputs = open_inputs(scenario, frequency, activation)
    has_activation = inputs.activation is not None
    market = checked_market(scenario, inputs.start_s, has_activation, own_trader(trader))
    for message in activation_warnings(scenario, market, inputs):
        warn(message)
    tariff = open_tariff(scenario, inputs)
    warn_of_changes(scenario, inputs, market.schedule, tariff, market.trader)
    recorder = Recorder(scenario, inputs, market, soc_range, tariff, wear_of([scenario]))
    passes = max(1, years_of(scenario))
    read = MonthCache(inputs, keep=True).pieces if passes > 1 else inputs.pieces_read_ahead
    done_s, total_s = 0, (inputs.end_s - inputs.start_s) * passes

    def pieces() -> Iterator[Piece]:
        nonlocal done_s
        for piece in read():
            yield piece
            done_s += piece.end_s - piece.start_s
            if progress:
                progress(done_s, total_s)

    deviations = []
    for piece in pieces():
        recorder.record(piece, stepwise=engine == "stepwise")
        if soc_range:  # Saving needs this too, and need not read the data again for it.
            deviations.append(deviation_range(piece, market.mtu_s))
    return result_of(recorder, pieces, deviations)
