"""The same bid as `conservative`, but for full activation throughout, as if there were no LER."""

from hertzbank.kernels.strategies import conservative

PLANS_AS_LER = False
COUNTS_LOSSES = False

bid = conservative.bid
