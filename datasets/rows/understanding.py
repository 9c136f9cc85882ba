"""What was made of a file, for its user to check: each choice with its reason, and first rows."""

from dataclasses import dataclass, field
from typing import Any

from hertzbank.datasets.time.stamps import US
from hertzbank.datasets.time.utc import utc

FIRST_ROWS = 5
GIVEN = "as given"
TOPICS = ("layout", "rows", "time", "stamps", "dates", "zone", "step", "value", "flag", "unit")


@dataclass
class Understanding:
    file: str
    choices: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By each of `TOPICS`: what was chosen, and why."""
    first_rows: list[dict[str, Any]] = field(default_factory=list)

    def choose(self, topic: str, chosen: str, why: str) -> None:
        self.choices[topic] = chosen, why

    def add_row(self, line: int, start_us: int, length_s: float, value: float) -> None:
        start = utc(start_us // US).replace(microsecond=int(start_us % US), tzinfo=None)
        row = {"line": int(line), "start": f"{start.isoformat()}Z", "seconds": float(length_s)}
        self.first_rows.append(row | {"value": None if value != value else float(value)})

    def to_dict(self) -> dict[str, Any]:
        known = {topic: self.choices[topic] for topic in TOPICS if topic in self.choices}
        choices = {topic: {"chosen": chosen, "why": why} for topic, (chosen, why) in known.items()}
        return {"file": self.file, "choices": choices, "first_rows": self.first_rows}
