"""Uniform draws inside kernels: SplitMix64 (Steele, Lea and Flood 2014), keyed by a NumPy generator.

Handing a NumPy generator to a kernel costs more than a whole stream's draws do here. And as NumPy
promises only its raw bits across versions, this keeps a seed's stream the same for good.
"""

import numpy as np

from bahncard_gym.kernels import hot_kernel


def new_key(rng: np.random.Generator) -> int:
    return rng.bit_generator.random_raw() >> 1


@hot_kernel
def uniform(key: int, position: int) -> float:
    """The draw at `position` in the key's sequence, in [0, 1)."""
    z = np.uint64(key) + np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return float(np.int64(z >> np.uint64(11))) * 2.0**-53
