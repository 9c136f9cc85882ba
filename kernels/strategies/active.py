"""The `active` strategy: the bid of `conservative`, but for full activation throughout."""

from hertzbank.kernels.strategies import conservative

PLANS_AS_LER = False
COUNTS_LOSSES = False

bid = conservative.bid
