"""What all results have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from distauction.api.maps.geometry import arc_features
from distauction.core.errors import InputError
from distauction.core.extras import require
from distauction.core.files import PathLike
from distauction.core.stats import Stats
from distauction.core.types import Array
from distauction.formats.answers.output import arrow_table
from distauction.formats.maps.features import Features
from distauction.plots.canvas import finish


class Result(ABC):
    """An answer with its proof.

    Attributes
    ----------
    gap
        A proven bound on how far the answer is from optimal; 0 when it is exact.
    stats
        The work that it took.
    """

    gap: float
    stats: Stats
    #: The command line's names for nodes that stand for places, for a picture.
    _names: Mapping[Any, str] | None = None

    def verify(self) -> bool:
        """Check the answer against the input, by code that shares nothing with the solver.

        Returns True, or raises `VerificationError`.
        """
        self._check()
        return True

    def to_arrow(self) -> Any:
        """Return the answer as a PyArrow table, with the columns that `--out` writes."""
        return arrow_table(self._columns())

    def to_pandas(self) -> Any:
        """Return the answer as a pandas data frame."""
        return _data_frame(self._columns())

    def to_geopandas(self) -> Any:
        """Return the answer as a GeoDataFrame: paths and arcs are lines, and nodes points."""
        return geo_frame(self._features(self._columns()))

    def to_polars(self) -> Any:
        """Return the answer as a Polars data frame."""
        return require("polars", "tables", "to_polars").from_arrow(self.to_arrow())

    def plot(self, path: PathLike | None = None) -> Any:
        """Draw the answer, save it if there is a `path`, and return the Matplotlib figure."""
        return finish(self._draw(), path)

    def _draw(self) -> Any:
        raise InputError(f"there is no picture of a {type(self).__name__}")

    def _blocks(self) -> Iterator[dict[str, Array]]:
        """Yield the table in runs of rows, for an answer that need not be in memory at once."""
        yield self._columns()

    def _features(self, columns: dict[str, Array]) -> Features:
        """Give a shape to each row of the table, which may have gained columns."""
        graph = getattr(self, "_graph", None)
        if graph is None or "arc" not in columns:
            raise InputError(f"a {type(self).__name__} has no points or lines to put on a map")
        return arc_features(graph, columns["arc"], columns)

    def _document(self) -> dict[str, Any]:
        """Return the full answer with its proof, for a JSON or msgpack file."""
        return {"table": self._columns()}

    def __repr__(self) -> str:
        facts = {**self._summary(), "gap": self.gap}
        shown = ", ".join(
            f"{name}={value.item() if isinstance(value, np.generic) else value!r}"
            for name, value in facts.items()
        )
        return f"{type(self).__name__}({shown})"

    @abstractmethod
    def _check(self) -> None: ...

    @abstractmethod
    def _summary(self) -> dict[str, Any]:
        """Return the few facts that a person wants first."""

    @abstractmethod
    def _columns(self) -> dict[str, Array]:
        """Return the full answer as a table; a masked entry is an empty cell."""


def geo_frame(features: Features) -> Any:
    geopandas = require("geopandas", "maps", "to_geopandas")
    table = _data_frame(features.columns)
    return geopandas.GeoDataFrame(table, geometry=features.geometries(), crs=features.crs)


def _data_frame(table: Mapping[str, Array]) -> Any:
    pandas = require("pandas", "tables", "to_pandas")
    columns = {}
    for name, column in table.items():
        values, empty = np.ma.getdata(column), np.ma.getmaskarray(column)
        if not empty.any():
            columns[name] = values
        elif values.dtype.kind in "iu":  # NaN would turn long ids into rounded floats.
            columns[name] = pandas.arrays.IntegerArray(values, empty)
        else:
            columns[name] = pandas.Series(values).mask(empty)
    return pandas.DataFrame(columns, copy=True)
