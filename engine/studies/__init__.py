"""Power-system studies: how much reserve an area needs, and what it is worth."""

from hertzbank.results.study import StudyResult
from hertzbank.studies.reserve_pricing.study import pricing
from hertzbank.studies.reserve_requirement.study import requirement
from hertzbank.studies.zonal_market.study import zonal

__all__ = ["StudyResult", "pricing", "requirement", "zonal"]
