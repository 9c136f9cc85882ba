"""Synthetic frequency with the statistics of Continental Europe in 2025 (docs/synthetic.md)."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

_DAY_S = 86_400
_GRID_S = 5  # The model is evaluated on this grid, and is linear in between.
_GRID_TIMES_S = np.arange(0, _DAY_S + 1, _GRID_S)
_MARKET_CLOCK = ZoneInfo("Europe/Berlin")

_MEAN_MHZ = 1.4
# Noise is a sum of lines through independent normal knots: (spacing in s, deviation in mHz).
_NOISE = ((5, 9.0), (240, 19.0), (7_200, 5.0), (_DAY_S, 5.5))
# The swing after a full hour, by local hour: a mean, then (cosine, sine) of the daily harmonics.
_SWING_MEAN_MHZ = -12.0
_SWING_HARMONICS_MHZ = ((-12.5, -15.0), (-28.0, 27.0))
_SWING_SCATTER_MHZ = 22.0


def synthetic_deviation(start_s: int, seconds: int, seed: int = 0) -> np.ndarray:
    """Frequency minus nominal in 0.1 mHz (int16), a value a second from Unix time `start_s`.

    A second's value depends on the seed and its time alone, not on the period asked for.
    """
    deviation = np.empty(seconds, np.int16)
    for day in range(start_s // _DAY_S, -(-(start_s + seconds) // _DAY_S)):
        offset_s = day * _DAY_S - start_s
        first_s, last_s = max(offset_s, 0), min(offset_s + _DAY_S, seconds)
        deviation[first_s:last_s] = _day(day, seed)[first_s - offset_s : last_s - offset_s]
    return deviation


def _day(day: int, seed: int) -> np.ndarray:
    grid_mhz = _MEAN_MHZ + _noise_mhz(day, seed) + _swings_mhz(day, seed)
    grid = (10 * grid_mhz).astype(np.float32)
    share = np.arange(_GRID_S, dtype=np.float32)[:, None] / _GRID_S
    return np.rint(grid[:-1] + share * np.diff(grid)).T.ravel()


def _knots(day: int, seed: int, stream: int, count: int) -> np.ndarray:
    """A day's `count` standard normal draws and the first of the next day, so that days join."""

    def draw(day: int, count: int) -> np.ndarray:
        return np.random.default_rng([seed, stream, day % 2**32]).standard_normal(count)

    return np.concatenate([draw(day, count), draw(day + 1, 1)])


def _noise_mhz(day: int, seed: int) -> np.ndarray:
    total_mhz = np.zeros(len(_GRID_TIMES_S))
    for stream, (spacing_s, deviation_mhz) in enumerate(_NOISE):
        knots = deviation_mhz * _knots(day, seed, stream, _DAY_S // spacing_s)
        total_mhz += np.interp(_GRID_TIMES_S, np.arange(0, _DAY_S + 1, spacing_s), knots)
    return total_mhz


def _swings_mhz(day: int, seed: int) -> np.ndarray:
    """Schedules change in steps while demand ramps, so frequency swings at each step."""
    noon = datetime.fromtimestamp(day * _DAY_S + _DAY_S // 2, _MARKET_CLOCK)
    angle = 2 * np.pi * (np.arange(24) + noon.hour - 12) / 24
    size_mhz = _SWING_MEAN_MHZ + _SWING_SCATTER_MHZ * _knots(day, seed, len(_NOISE), 24)[:-1]
    for order, (cosine_mhz, sine_mhz) in enumerate(_SWING_HARMONICS_MHZ, start=1):
        size_mhz += cosine_mhz * np.cos(order * angle) + sine_mhz * np.sin(order * angle)
    return np.append(np.outer(size_mhz, _swing_shape()), 0.0)


def _swing_shape() -> np.ndarray:
    """One hour: a decay from the full hour on a wave each quarter-hour, with a mean near zero."""
    time_s = np.arange(0, 3600, _GRID_S)
    quarter_s = time_s % 900
    # Fading in and out keeps the series free of jumps at each quarter-hour.
    fade = np.minimum(1, np.minimum(quarter_s, 900 - quarter_s) / 45)
    return fade * (0.75 * np.exp(-time_s / 700) + 0.33 * np.cos(np.pi * quarter_s / 900) - 0.145)
