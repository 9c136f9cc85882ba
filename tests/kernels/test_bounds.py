"""With NUMBA_BOUNDSCHECK, as in `make test-bounds`, an index past the end is an error."""

import json
import os
import subprocess
import sys

# Each index lies past its array's end but inside the memory around it, so unchecked code is safe.
PAST_THE_END = """
import json, sys
import numpy as np
from hertzbank.kernels import jit, parts

RECORD = np.dtype([("pair", "f8", 2), ("next", "f8")])

@jit.kernel
def in_a_kernel(values, records):
    return values[2]

@jit.inline
def element(values, index):
    return values[index]

@jit.kernel
def in_a_field(values, records):
    return element(records[0].pair, len(values))

@parts.part
def last(values) -> float:
    return values[len(values)]

@jit.kernel
def in_a_part(values, records):
    return last(values)

def copy(record, lane):
    record.next = record.pair[lane]

trader = jit.callback(copy, RECORD)

@jit.kernel
def call(address, records):
    jit.call_at(address, (records[0], 2))

raised = []
for kernel in (in_a_kernel, in_a_field, in_a_part):
    try:
        kernel(np.zeros(3)[:2], np.zeros(1, RECORD))
    except IndexError:
        raised.append(kernel.__name__)
sys.unraisablehook = lambda told: raised.append(f"{told.exc_type.__name__} in a callback")
call(trader.address, np.zeros(1, RECORD))
print(json.dumps({"raised": raised, "cached": bool(in_a_kernel.stats.cache_hits)}))
"""
EVERYWHERE = ["in_a_kernel", "in_a_field", "in_a_part", "IndexError in a callback"]


def test_checked_code_raises_and_never_shares_a_cache_with_unchecked_code(tmp_path):
    script = tmp_path / "past_the_end.py"
    script.write_text(PAST_THE_END)
    environment = {name: each for name, each in os.environ.items() if name != "NUMBA_BOUNDSCHECK"}
    environment["HERTZBANK_CACHE_DIR"] = str(tmp_path)

    def run(**switch):
        printed = subprocess.check_output([sys.executable, script], env=environment | switch)
        return json.loads(printed)

    assert run() == {"raised": [], "cached": False}
    assert run(NUMBA_BOUNDSCHECK="1") == {"raised": EVERYWHERE, "cached": False}
    assert run() == {"raised": [], "cached": True}
    assert run(NUMBA_BOUNDSCHECK="1") == {"raised": EVERYWHERE, "cached": True}
