"""The checks that a series must pass before a run."""

from hertzbank.datasets.errors import InputError, warn
from hertzbank.datasets.series import gaps as policy
from hertzbank.datasets.series.series import Series
from hertzbank.datasets.time.utc import duration, iso


def require_covered(series: Series, start_s: int, end_s: int) -> None:
    if not series.start_s <= start_s < end_s <= series.end_s:
        cause = (
            f"the data run from {iso(series.start_s)} to {iso(series.end_s)}, "
            f"which does not cover {iso(start_s)} to {iso(end_s)}"
        )
        remedy = "Set data.start and data.end within the data, or add the data that are missing."
        raise InputError(series.name, cause, remedy)


def check_gaps(series: Series, start_s: int, end_s: int, max_missing_share: float) -> int:
    """Refuse a period with too much in long gaps, warn of any gap, and count missing seconds."""
    gaps = series.gaps(start_s, end_s)
    if not len(gaps):
        return 0
    inside_s, held = (
        policy.seconds_inside(gaps, start_s, end_s),
        policy.is_held(gaps, series.start_s),
    )
    is_long = gaps[:, 1] - gaps[:, 0] > policy.SHORT_GAP_S
    first_s, last_s = gaps[inside_s.argmax()]
    longest = f"the longest is {duration(last_s - first_s)}, from {iso(first_s)} to {iso(last_s)}"
    share = inside_s[is_long].sum() / (end_s - start_s)
    if share > max_missing_share:
        cause = (
            f"gaps of over {policy.SHORT_GAP_S} s make up {share:.2%} of the period, and "
            f"data.max_missing_share allows {max_missing_share:.2%}; {longest}"
        )
        remedy = "Add the data, avoid the gap with data.start and data.end, or raise that share."
        raise InputError(series.name, cause, remedy)
    calm = "nominal frequency" if series.quantity.kind == "frequency" else "no activation"
    fills = {"the last value": inside_s[held].sum(), calm: inside_s[~held].sum()}
    filled = " and ".join(
        f"{seconds:,} s with {fill}" for fill, seconds in fills.items() if seconds
    )
    count = f"{len(gaps):,} gap{'s' if len(gaps) > 1 else ''}"
    warn(f"{series.name}: {count} in the period; {longest}. Filled {filled}.")
    return int(inside_s.sum())
