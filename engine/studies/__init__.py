"""Power-system studies: how much reserve an area needs, and what it is worth."""

from hertzbank.results.study import StudyResult
from hertzbank.studies.adequacy.study import requirement
from hertzbank.studies.prices.study import pricing
from hertzbank.studies.zones.study import zonal

__all__ = ["StudyResult", "pricing", "requirement", "zonal"]
