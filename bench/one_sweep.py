"""Run the sweep that standard input describes; print its seconds and this process's peak GB."""

import json
import re
import sys
import time
from pathlib import Path

import hertzbank

keys, vary = json.load(sys.stdin)
scenario = hertzbank.Scenario.from_dict(keys)
hertzbank.sweep(scenario, {"battery.soc_initial": [0.5]})  # Loads the compiled kernels.
start_s = time.perf_counter()
hertzbank.sweep(scenario, vary, threads=2)
seconds = time.perf_counter() - start_s
# `getrusage` would count the memory of the process that started this one.
peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
print(json.dumps([seconds, int(peak_kb) * 1024 / 1e9]))
