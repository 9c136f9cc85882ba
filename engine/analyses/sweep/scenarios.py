"""From a batch's values to checked scenarios."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from hertzbank.analyses.sweep.grid import Batch
from hertzbank.datasets.errors import InputError
from hertzbank.scenario.scenario import Scenario, source_of
from hertzbank.scenario.validation import models_in, validate


def scenarios_of(base: Scenario, batch: Batch) -> Iterator[Scenario | InputError]:
    """What `base.with_values` gives for each combination, with each section checked only once."""
    names = dict.fromkeys(key.partition(".")[0] for key in batch.codes)
    columns = [sections_of(base, name, batch) for name in names]
    for sections in zip(*columns, strict=True):
        yield _joined(base, dict(zip(names, sections, strict=True)))


def _joined(base: Scenario, sections: dict[str, Any]) -> Scenario | InputError:
    scenario = base.model_copy(update=sections)
    if dict not in map(type, sections.values()):
        with suppress(InputError):
            for check in Scenario.__pydantic_decorators__.model_validators.values():
                check.func(scenario)
            return scenario
    try:  # Something is wrong. The usual way is slower, and words it as a backtest does.
        return Scenario.from_dict(scenario.__dict__, source_of(base))
    except InputError as error:
        return error


def section_with(base: Scenario, name: str, values: dict[str, Any]) -> Any:
    """One section with other values; if they are not valid, its plain keys, to fail again later."""
    held = getattr(base, name)
    keys = {} if held is None else {key: getattr(held, key) for key in held.model_fields_set}
    keys.update({key.partition(".")[2]: value for key, value in values.items()})
    try:
        return validate(models_in(Scenario.model_fields[name].annotation)[0], keys)
    except InputError:
        return keys


def sections_of(base: Scenario, name: str, batch: Batch) -> list[Any]:
    """One section of each combination."""
    keys = [key for key in batch.codes if key.startswith(f"{name}.")]
    rows = list(zip(*(batch.codes[key] for key in keys), strict=True)) or [()] * len(batch.rows)
    made = {}
    for codes in set(rows):
        values = {key: batch.values[key][code] for key, code in zip(keys, codes, strict=True)}
        made[codes] = section_with(base, name, values)
    return [made[codes] for codes in rows]
