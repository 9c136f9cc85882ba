"""How long each row holds where a file gives only one stamp a row."""

import numpy as np

STEP_REPEATS = 10
_COARSE_S = 60
_NEARLY_A_DAY_S = 23 * 3600


def lengths_s(times_s: np.ndarray, usual_s: int, is_whole: bool = True) -> np.ndarray:
    """The step at each start, cut short at the next start, so that a missing row stays a gap.

    The step may change. A distance between rows is one if it is `usual_s`, or repeats ten times.
    Between rows a minute or more apart twice is enough, if that lasts a day or reaches an end of
    the whole file; and four times, if it is three steps or more. Other rows keep the step before.
    """
    apart_s, rows = np.diff(times_s), slice(None)
    if (apart_s <= 0).any():
        times_s, rows = np.unique(times_s, return_inverse=True)  # type: ignore[assignment]
        apart_s = np.diff(times_s)
    if not len(apart_s):
        return np.array([usual_s])[rows]
    firsts = np.flatnonzero(np.diff(apart_s, prepend=0))
    run_s, counts = apart_s[firsts], np.diff(firsts, append=len(apart_s))
    lasts = run_s * counts >= _NEARLY_A_DAY_S
    lasts[[0, -1]] |= is_whole
    is_step = (run_s == usual_s) | (counts >= STEP_REPEATS)
    lasts |= (counts >= 4) & (run_s >= 3 * usual_s)
    is_step |= lasts & (counts > 1) & (usual_s >= _COARSE_S)
    if not is_step.any():
        run_s, is_step = np.full_like(run_s, usual_s), ~is_step
    latest = np.maximum.accumulate(np.where(is_step, np.arange(len(run_s)), is_step.argmax()))
    steps_s = np.repeat(run_s[latest], counts)
    return np.append(np.minimum(steps_s, apart_s), steps_s[-1])[rows]
