"""What was found in one file, and what was done about it."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import SupportsInt

from hertzbank.datasets.time.utc import utc

COUNTS = {
    "duplicates": ("Duplicates", "the first counts"),
    "conflicting_duplicates": ("Conflicts", "duplicates with another value"),
    "backward_steps": ("Backward steps", "rows are sorted"),
    "jittered": ("Jittered stamps", "put on the second"),
    "averaged": ("Averaged", "readings that share a second"),
    "held_seconds": ("Held seconds", "a reading holds for its step"),
    "empty_values": ("Empty values", "missing"),
    "dropouts": ("Dropouts", "missing"),
    "flagged": ("Flagged as bad", "missing"),
    "clipped": ("Clipped", "beyond the range"),
    "skipped_rows": ("Skipped rows", "footers, remarks and placeholders"),
}
"""Each count's label, and what was done."""


@dataclass
class FileReport:
    file: str
    layout: str
    timezone: str
    unit: str
    date_order: str | None = None
    step_s: float = 1.0
    start: datetime | None = None
    end: datetime | None = None
    rows: int = 0
    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(COUNTS, 0))

    def add(self, count: str, number: SupportsInt) -> None:
        self.counts[count] += int(number)

    def covers(self, time_s: int) -> bool:
        return bool(self.start and self.end and self.start <= utc(time_s) < self.end)
