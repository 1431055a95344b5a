"""Binary segmentation of noisy images, as minimum cuts."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, zoom

import distauction as da


class Image(NamedTuple):
    """The pairs of neighbours and what parting them costs, and what each pixel's labels cost."""

    left: np.ndarray
    right: np.ndarray
    weight: np.ndarray
    fed: np.ndarray
    drained: np.ndarray

    def graph(self):
        """The source and the sink come after the pixels."""
        pixels = np.arange(size := len(self.fed))
        return da.Graph(
            np.concatenate([self.left, self.right, np.full(size, size), pixels]),
            np.concatenate([self.right, self.left, pixels, np.full(size, size + 1)]),
            capacity=np.concatenate([self.weight, self.weight, self.fed, self.drained]),
        )


def segmentation(side, seed, smoothing, whole=True):
    """Blobs of 0 and 1 under noise. Parting like neighbours costs up to `smoothing`."""
    rng, ids = np.random.default_rng(seed), np.arange(side**2).reshape(side, side)
    blobs = zoom(gaussian_filter(rng.normal(size=(50, 50)), 2), side / 50, order=1) > 0
    grey = blobs.ravel() + rng.normal(0, 0.5, side**2)
    left, right = np.append(ids[:, :-1], ids[:-1]), np.append(ids[:, 1:], ids[1:])
    weight = smoothing * np.exp(-((grey[left] - grey[right]) ** 2))
    costs = weight, 100 * np.abs(grey), 100 * np.abs(grey - 1)
    return Image(left, right, *(np.rint(c).astype(np.int64) if whole else c for c in costs))
