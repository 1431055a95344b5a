"""Moving AI grid maps.

A cell is the node `x:y`, where x is the column. It is joined to its eight neighbours, by 1
straight and √2 diagonally, but no diagonal cuts the corner of a blocked cell.
"""

import itertools
import math

import numpy as np

from distauction.core.graph import Details, Graph, labelled_graph
from distauction.core.labels import Labels
from distauction.core.types import Array
from distauction.formats.text.source import Source

_UNKNOWN, _BLOCKED, _LAND, _WATER = range(4)
_TERRAIN = np.zeros(256, np.int8)
_TERRAIN[list(b"@OT")], _TERRAIN[list(b".GS")], _TERRAIN[list(b"W")] = _BLOCKED, _LAND, _WATER


def read_moving_ai(source: Source) -> Graph:
    """Read a map. Ground and swamp are one terrain; water is joined only to water."""
    terrain = _terrain(source)
    height, width = terrain.shape
    y, x = np.nonzero(terrain >= _LAND)
    node = np.zeros((height + 2, width + 2), np.int32)
    node[y + 1, x + 1] = np.arange(len(y))
    padded = np.pad(terrain, 1, constant_values=_BLOCKED)
    moves = [move for move in itertools.product((-1, 0, 1), repeat=2) if any(move)]
    alike = {(dy, dx): padded[y + 1 + dy, x + 1 + dx] == terrain[y, x] for dy, dx in moves}
    allowed = [
        alike[dy, dx] & alike.get((dy, 0), True) & alike.get((0, dx), True) for dy, dx in moves
    ]
    tails, move = np.nonzero(np.column_stack(allowed))
    down, right = np.array(moves).T
    return labelled_graph(
        Labels([f"{column}:{row}" for column, row in zip(x.tolist(), y.tolist(), strict=True)]),
        tails,
        node[y[tails] + 1 + down[move], x[tails] + 1 + right[move]],
        Details(
            coordinates=np.column_stack([x, -y]).astype(np.float64),
            notes=(f"a Moving AI map of {width} by {height} cells",),
        ),
        weight=np.where(down * right, math.sqrt(2), 1.0)[move],
    )


def _terrain(source: Source) -> Array:
    lines = [line.strip() for line in source.data.rstrip().splitlines()]
    height, width, start = _header(source, lines)
    rows = lines[start:]
    if len(rows) != height:
        raise source.error(f"the header gives {height} rows, but the map has {len(rows)}")
    for line, row in enumerate(rows, start + 1):
        if len(row) != width:
            raise source.error(f"the header gives {width} cells a row, not {len(row)}", line)
    terrain: Array = _TERRAIN[np.frombuffer(b"".join(rows), np.uint8)].reshape(height, width)
    if (terrain == _UNKNOWN).any():
        y, x = divmod(int(terrain.argmin()), width)
        raise source.error(f"{chr(rows[y][x])!r} is not a kind of terrain", start + y + 1)
    return terrain


def _header(source: Source, lines: list[bytes]) -> tuple[int, int, int]:
    """Return the height, the width and the number of lines before the first row."""
    sizes: dict[bytes, int] = {}
    for line, text in enumerate(lines, 1):
        match text.lower().split():
            case [] | [b"type", b"octile"]:
                continue
            case [b"height" | b"width" as name, size] if size.isdigit() and int(size[:20]):
                sizes[name] = int(size[:20])
            case [b"map"] if len(sizes) == 2:
                return sizes[b"height"], sizes[b"width"], line
            case _:
                raise source.error("expected `type octile`, `height N`, `width N`, `map`", line)
    raise source.error("the header has no `map` line")
