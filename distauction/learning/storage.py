"""A price model as plain values and arrays."""

from typing import Any

import numpy as np

from distauction.core.errors import InputError
from distauction.core.types import Array, frozen
from distauction.learning.patterns import SAMPLE, Pattern
from distauction.learning.predictor import Predictor

KIND, VERSION = "price model", 1

_NUMBERS = ("spread", "unit", "scale")


def to_fields(predictor: Predictor) -> dict[str, Any]:
    if any(pattern.regressor is not None for pattern in predictor.patterns):
        raise InputError(
            "only the default model can be saved: a regressor cannot be stored without pickle"
        )
    names = ("name", "seen", "mean", "mark", "potentials", *_NUMBERS)
    return {
        "landmarks": predictor.landmarks,
        "max_slack": predictor.max_slack,
        "patterns": [{name: getattr(one, name) for name in names} for one in predictor.patterns],
        "solved": [[destination, *kept] for destination, kept in predictor.solved.items()],
    }


def from_fields(fields: dict[str, Any]) -> Predictor:
    """Check every size that a kernel relies on. The values cannot cost exactness."""
    landmarks = [int(node) for node in fields["landmarks"]]
    n_nodes = len(fields["patterns"][0]["potentials"])
    sampled = (min(SAMPLE, n_nodes),)
    patterns = [
        Pattern(
            stored["name"],
            _array(stored["mean"], np.float64, (len(stored["mean"]),)),
            _array(stored["mark"], np.float64, sampled),
            max(1, int(stored["seen"])),
            potentials=_array(stored["potentials"], np.float32, (n_nodes, 2 * len(landmarks))),
            **{name: float(stored[name]) for name in _NUMBERS},
        )
        for stored in fields["patterns"]
    ]
    predictor = Predictor(landmarks, patterns, float(fields["max_slack"]))
    for destination, prices, mark in fields["solved"]:
        kept = _array(prices, np.float64, (n_nodes,)), _array(mark, np.float64, sampled)
        predictor.solved[int(destination)] = kept
    factors = [predictor.max_slack, *(getattr(one, name) for one in patterns for name in _NUMBERS)]
    if not all(0 <= factor < np.inf for factor in factors) or not all(p.unit for p in patterns):
        raise InputError("one of its factors is negative or not finite, or a unit is 0")
    if not landmarks or not all(0 <= node < n_nodes for node in landmarks):
        raise InputError("its landmarks are not among its nodes")
    return predictor


def _array(values: Array, dtype: type, shape: tuple[int, ...]) -> Array:
    if values.shape != shape or np.isnan(values).any():
        raise InputError(f"an array that should have shape {shape} has {values.shape}, or NaN")
    return frozen(values.astype(dtype))
