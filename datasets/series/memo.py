"""Things that have been worked out once, kept within a bound on their memory."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Made = TypeVar("Made")

_ENTRY_BYTES = 2048  # For the key, and so that the smallest entries are bounded too.


def bytes_in(held: Any) -> int:
    """Of an array, or of those in tuples and lists."""
    if isinstance(held, tuple | list):
        return sum(map(bytes_in, held))
    return getattr(held, "nbytes", 0)


class Memo:
    """Forgets first what was used longest ago. Threads may share it."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._held_bytes = most_bytes, 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[int]]:
        """Another process begins with an empty one."""
        return Memo, (self._most_bytes,)

    def recall(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """What `make` gives. Nobody may write to it."""
        with self._lock:
            if (entry := self._entries.get(key)) is not None:
                self._entries.move_to_end(key)
                return entry[0]
        made = make()  # Outside the lock: two threads may make the same, but none waits.
        size = bytes_in(made) + _ENTRY_BYTES
        with self._lock:
            if key not in self._entries:
                self._entries[key] = made, size
                self._held_bytes += size
            while self._held_bytes > self._most_bytes:
                self._held_bytes -= self._entries.popitem(last=False)[1][1]
        return made
