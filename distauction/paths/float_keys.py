"""Keys by which a queue of buckets can order float labels, none of them negative.

A label's key is the bit pattern of its sum with a large `base`. That rises with the label, evenly
below the base and by its logarithm above, so no range of weights overflows it.
"""

import numpy as np

from distauction.core.fixed import LARGEST
from distauction.core.kernel import inlined
from distauction.core.types import Floats

#: A bucket holds `2**KEY_SHIFT` keys, so that a label which improves in it usually gets a new one.
KEY_SHIFT = 8


def base_for(weight: Floats, n_nodes: int) -> float:
    """Make a bucket about as wide as a typical node's shortest arc."""
    sample = weight[:: len(weight) // 512 | 1]
    sample = np.sort(sample[(sample > 0) & (sample < np.inf)])
    degree = max(2.0, len(weight) / max(1, n_nodes))
    width = float(sample[int(len(sample) / (2 * degree))]) if len(sample) else 0.0
    return min(width * 2.0 ** (52 - KEY_SHIFT), LARGEST / 4)


@inlined
def key_of(label: float, base: float) -> int:
    return np.float64(label + base).view(np.int64)  # type: ignore[return-value]
