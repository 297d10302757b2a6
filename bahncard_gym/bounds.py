"""The proven worst-case ratios, at their public address."""

from bahncard_gym.data.bounds import dual_ratio
from bahncard_gym.problem.bounds import (
    fsum_consistency,
    pfsum_ratio,
    rand_ratio,
    sum_ratio,
    sum_w_lower_bound,
)

__all__ = ["dual_ratio", "fsum_consistency", "pfsum_ratio", "rand_ratio", "sum_ratio", "sum_w_lower_bound"]
