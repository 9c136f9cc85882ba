"""Looking at results, and at the folders that hold them."""

import polars as pl
from polars.testing import assert_frame_equal


def contents(folder):
    """Each file's bytes, and None for each folder."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


def tables_of(result, prefix=""):
    """Every table that a result shows, with those of the results inside it."""
    tables = {}
    for name in ("periods", "events", "years", "tried", "path", "days"):
        if (table := getattr(result, name, None)) is not None:
            tables[prefix + name] = table
    for name in ("tables", "details", "schedules"):
        tables |= {prefix + key: each for key, each in getattr(result, name, {}).items()}
    for name in ("run", "stress", "binding", "worst"):
        if (part := getattr(result, name, None)) is not None:
            tables |= tables_of(part, f"{prefix}{name}/")
    return tables


def assert_same_result(opened, fresh):
    assert type(opened) is type(fresh)
    assert opened.summary == fresh.summary
    tables, expected = tables_of(opened), tables_of(fresh)
    assert tables.keys() == expected.keys()
    for name, table in expected.items():  # Saved periods have the range of SOC too.
        assert_frame_equal(pl.DataFrame(tables[name])[table.columns], table)
