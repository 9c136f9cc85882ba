"""The reservations of `verdict.py`, for all the rows of a sweep at once."""

import polars as pl

_RESERVATIONS = {
    "NOT ELIGIBLE": ~pl.col("eligible"),
    "UNTESTED": pl.col("untested").is_not_null(),
    "FAILING with age": pl.col("first_noncompliant_year").is_not_null(),
    "NOT ELIGIBLE with age": pl.col("first_ineligible_year") > 1,
}


def reservations_in(results: pl.DataFrame | pl.LazyFrame) -> dict[str, pl.Expr]:
    """By its words, each reservation that the table has the column for: the rows that pass so."""
    names = results.collect_schema()
    return {
        words: pl.col("compliant") & holds.fill_null(False)
        for words, holds in _RESERVATIONS.items()
        if holds.meta.output_name() in names
    }


def has_reservation(results: pl.DataFrame | pl.LazyFrame) -> pl.Expr:
    """Whether each row complies, but not plainly."""
    return pl.any_horizontal(pl.lit(False), *reservations_in(results).values())


def counted_reservations(results: pl.LazyFrame) -> str:
    """What follows a count of compliant rows, as in ` (of these 3 NOT ELIGIBLE)`."""
    if "eligible" not in results.collect_schema():
        return " (saved before eligibility was checked)"
    sums = {words: rows.sum() for words, rows in reservations_in(results).items()}
    counts = results.select(**sums).collect().row(0, named=True)
    parts = [f"{count:,} {words}" for words, count in counts.items() if count]
    return f" (of these {', '.join(parts)})" if parts else ""


def verdict_words(results: pl.DataFrame | pl.LazyFrame) -> pl.Expr:
    """Each row's verdict: `yes` stands alone only where there is no reservation."""
    held = [pl.when(rows).then(pl.lit(words)) for words, rows in reservations_in(results).items()]
    but = pl.concat_str([pl.lit(None, pl.String), *held], separator=", ", ignore_nulls=True)
    yes = pl.when(has_reservation(results)).then("yes, but " + but).otherwise(pl.lit("yes"))
    no = pl.when(pl.col("compliant").is_null()).then(pl.lit("not valid")).otherwise(pl.lit("NO"))
    return pl.when("compliant").then(yes).otherwise(no).alias("compliant")


def with_reservation(results: pl.LazyFrame) -> int | None:
    """How many rows comply, but not plainly; None for a table that was saved without `eligible`."""
    count = results.select(has_reservation(results).sum())
    return count.collect().item() if "eligible" in results.collect_schema() else None
