"""Solve the linear system of a Newton step: a Laplacian with gains, plus a positive diagonal.

The matrix is a sum of squares, `(a·z[u] - b·z[v])²` for each edge and `leak·z[u]²` for each node.
Eliminating a node leaves such a sum over the pairs of its neighbours, so no pivot is ever a
difference, and conductances may be any number of orders apart. Up to three neighbours the step is
exact. Beyond, a random tree stands in for all the pairs (after Kyng and Sachdeva), and conjugate
gradients make up for it.
"""

import math
from typing import NamedTuple

import numpy as np

from distauction.core.heap import Heap, heap_clear, heap_pop, heap_push, new_heap
from distauction.core.kernel import inlined, kernel
from distauction.core.run import Run
from distauction.core.types import Floats, Indices, Integers, signed, unsigned
from distauction.nonlinear.network import Arcs, Network
from distauction.nonlinear.phases import check_time

#: The share of the squared error that may remain. The next Newton step removes it anyway.
ACCURACY = 1e-6
MOST_ITERATIONS = 60


class Edges(NamedTuple):
    """Entries `2·edge` and `2·edge + 1` are an edge's halves."""

    node: Indices
    coefficient: Floats


class Remainder(NamedTuple):
    """The system that is left to eliminate. A half with a coefficient of 0 has been removed."""

    edges: Edges
    leak: Floats
    #: Each node's halves, as a linked list that ends in -1.
    first: Indices
    following: Indices
    degree: Indices
    #: The star being eliminated: one half for each neighbour, and that neighbour's place in it.
    star: Indices
    place: Indices
    cumulative: Floats
    heap: Heap


class Factor(NamedTuple):
    """In order of elimination: `z[node] = right side / pivot + sum(share·z[neighbour])`."""

    node: Indices
    pivot: Floats
    end: Integers
    neighbour: Indices
    share: Floats


class Laplacian:
    def __init__(self, network: Network, run: Run) -> None:
        self._arcs, self._run = network.arcs, run
        size, halves = network.ground, 2 * network.n_arcs
        self._edges = Edges(np.empty(halves, np.int32), np.empty(halves))
        first, degree, star, place = np.zeros((4, size), np.int32)
        self._remainder = Remainder(
            Edges(np.empty(halves, np.int32), np.empty(halves)),
            np.empty(size),
            first,
            np.empty(halves, np.int32),
            degree,
            star,
            place,
            np.empty(size),
            new_heap(size),
        )
        self._factor = self._new_factor(2 * halves + 1)

    def factor(self, conductance: Floats, leak: Floats) -> None:
        leak = leak.copy()
        halves = _collect_edges(self._arcs, conductance, self._edges, leak)
        edges = Edges(self._edges.node[:halves], self._edges.coefficient[:halves])
        while not _eliminate(edges, leak, self._remainder, self._factor):
            self._factor = self._new_factor(2 * len(self._factor.share))
        self._system = edges, leak

    def solve(self, right_side: Floats, accuracy: float = ACCURACY) -> Floats:
        """Return the change of prices that would carry off `right_side`; 0 at the ground."""
        edges, leak = self._system
        solution, direction, image = np.zeros((3, len(leak)))
        residual, first, previous = right_side.copy(), 0.0, 1.0
        for _ in range(MOST_ITERATIONS):
            check_time(self._run)
            guess = residual.copy()
            error = _substitute(self._factor, guess)
            first = first or error
            if not error > accuracy * first:
                break
            direction *= error / previous
            direction += guess
            step = error / _multiply(edges, leak, direction, image)
            solution += step * direction
            residual -= step * image
            previous = error
        return solution

    def _new_factor(self, entries: int) -> Factor:
        size = len(self._remainder.leak)
        return Factor(
            np.empty(size, np.int32),
            np.empty(size),
            np.zeros(size + 1, np.int64),
            np.empty(entries, np.int32),
            np.empty(entries),
        )


@kernel
def _collect_edges(arcs: Arcs, conductance: Floats, edges: Edges, leak: Floats) -> int:
    halves, ground = 0, len(leak) - 1
    for arc in range(len(conductance)):
        if conductance[arc] > 0:
            grounded = arcs.end[2 * arc] == ground or arcs.end[2 * arc + 1] == ground
            for side in range(2 * arc, 2 * arc + 2):
                if grounded:
                    leak[arcs.end[side]] += conductance[arc] * arcs.factor[side] ** 2
                else:
                    edges.node[halves] = arcs.end[side]
                    edges.coefficient[halves] = math.sqrt(conductance[arc]) * arcs.factor[side]
                    halves += 1
    return halves


@kernel
def _multiply(edges: Edges, leak: Floats, vector: Floats, image: Floats) -> float:
    """Put the matrix times `vector` in `image`, and return their product."""
    energy = 0.0
    for node in range(len(vector)):
        image[node] = leak[node] * vector[node]
        energy += image[node] * vector[node]
    for edge in range(len(edges.node) >> 1):
        here, there = unsigned(2 * edge), unsigned(2 * edge + 1)
        tail, head = unsigned(edges.node[here]), unsigned(edges.node[there])
        drop = edges.coefficient[here] * vector[tail] - edges.coefficient[there] * vector[head]
        image[tail] += edges.coefficient[here] * drop
        image[head] -= edges.coefficient[there] * drop
        energy += drop * drop
    return energy


@kernel
def _substitute(factor: Factor, vector: Floats) -> float:
    """Solve by the factor in place, and return the product of right side and solution."""
    energy = 0.0
    for at in range(len(factor.node)):
        value = vector[unsigned(factor.node[at])]
        energy += value * value / factor.pivot[at]
        for entry in range(unsigned(factor.end[at]), unsigned(factor.end[at + 1])):
            vector[unsigned(factor.neighbour[entry])] += factor.share[entry] * value
    for at in range(len(factor.node) - 1, -1, -1):
        value = vector[unsigned(factor.node[at])] / factor.pivot[at]
        for entry in range(unsigned(factor.end[at]), unsigned(factor.end[at + 1])):
            value += factor.share[entry] * vector[unsigned(factor.neighbour[entry])]
        vector[unsigned(factor.node[at])] = value
    return energy


@inlined
def _attach(rest: Remainder, half: int, node: int) -> None:
    rest.edges.node[half] = node
    rest.following[half], rest.first[node] = rest.first[node], half
    rest.degree[node] += 1


@inlined
def _remove(rest: Remainder, half: int) -> None:
    rest.edges.coefficient[half] = rest.edges.coefficient[half ^ 1] = 0
    rest.degree[rest.edges.node[half ^ 1]] -= 1


@kernel
def _eliminate(edges: Edges, leak: Floats, rest: Remainder, factor: Factor) -> bool:
    """Factor the system, nodes of least degree first. Returns False if the factor is too small."""
    for node in range(len(rest.leak)):
        rest.leak[node], rest.first[node], rest.degree[node] = leak[node], -1, 0
    for half in range(len(edges.node)):
        rest.edges.coefficient[half] = edges.coefficient[half]
        _attach(rest, half, signed(edges.node[half]))
    for node in range(len(rest.leak)):
        heap_push(rest.heap, node, signed(rest.degree[node]))
    done, entry, seed = 0, 0, 1
    while rest.heap.size[0]:
        node, key = heap_pop(rest.heap)
        if rest.degree[node] > 1.25 * key:
            heap_push(rest.heap, node, signed(rest.degree[node]))
            continue
        size = _gather_star(rest, node)
        if entry + size > len(factor.share):
            heap_clear(rest.heap)
            return False
        pivot = rest.leak[node]
        for at in range(size):
            pivot += rest.edges.coefficient[rest.star[at]] ** 2
        for at in range(size):
            half = rest.star[at]
            neighbour, far = rest.edges.node[half ^ 1], rest.edges.coefficient[half ^ 1]
            factor.neighbour[entry + at] = neighbour
            factor.share[entry + at] = rest.edges.coefficient[half] * far / pivot
            rest.leak[neighbour] += far * far * (rest.leak[node] / pivot)
        seed = _join_neighbours(rest, size, pivot, seed)
        for at in range(entry, entry + size):
            neighbour = signed(factor.neighbour[at])
            if rest.degree[neighbour] < rest.heap.key[rest.heap.place[neighbour] - 1]:
                heap_push(rest.heap, neighbour, signed(rest.degree[neighbour]))
        entry += size
        factor.node[done], factor.pivot[done], factor.end[done + 1] = node, pivot, entry
        done += 1
    return True


@inlined
def _gather_star(rest: Remainder, node: int) -> int:
    """List a node's halves, heaviest first. Parallel edges merge, and unequal gains leak."""
    coefficient, size, half = rest.edges.coefficient, 0, signed(rest.first[node])
    while half >= 0:
        if coefficient[half] > 0:
            neighbour = rest.edges.node[half ^ 1]
            at = rest.place[neighbour]
            if at < size and rest.edges.node[rest.star[at] ^ 1] == neighbour:
                kept = rest.star[at]
                near = math.sqrt(coefficient[kept] ** 2 + coefficient[half] ** 2)
                old, new = coefficient[kept] / near, coefficient[half] / near
                rest.leak[neighbour] += (
                    old * coefficient[half ^ 1] - new * coefficient[kept ^ 1]
                ) ** 2
                coefficient[kept] = near
                coefficient[kept ^ 1] = old * coefficient[kept ^ 1] + new * coefficient[half ^ 1]
                _remove(rest, half)
            else:
                rest.star[size], rest.place[neighbour] = half, size
                size += 1
        half = signed(rest.following[half])
    stride = 1
    while 9 * stride < size:
        stride = 3 * stride + 1
    while stride:  # Shell's sort.
        for start in range(stride, size):
            moved, at = rest.star[start], start
            while at >= stride and coefficient[rest.star[at - stride]] < coefficient[moved]:
                rest.star[at] = rest.star[at - stride]
                at -= stride
            rest.star[at] = moved
        stride //= 3
    return size


@inlined
def _join_neighbours(rest: Remainder, size: int, pivot: float, seed: int) -> int:
    """Turn each edge of the star into one between neighbours. Returns the next random seed."""
    coefficient, node = rest.edges.coefficient, rest.edges.node
    if size == 3:
        first_near, first_far = coefficient[rest.star[0]], coefficient[rest.star[0] ^ 1]
        for at in range(3):
            half, other = signed(rest.star[at]), rest.star[(at + 1) % 3]
            near, far = coefficient[other], coefficient[other ^ 1]
            if at == 2:
                near, far = first_near, first_far
            coefficient[half ^ 1] *= near / math.sqrt(pivot)
            coefficient[half] *= far / math.sqrt(pivot)
            _attach(rest, half, signed(node[other ^ 1]))
        return seed
    total = 0.0
    for at in range(size):
        total += coefficient[rest.star[at]] ** 2
        rest.cumulative[at] = total
    for at in range(size - 1, 0, -1):
        # Each neighbour is joined to a heavier one, drawn by weight.
        seed = seed * 48271 % 2147483647
        heavier = rest.cumulative[at - 1]
        drawn, low, high = heavier * seed / 2147483647, 0, at - 1
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if rest.cumulative[middle] < drawn else (low, middle)
        half, other = signed(rest.star[at]), rest.star[low]
        scale = math.sqrt(heavier / pivot)
        coefficient[half ^ 1] *= scale
        coefficient[half] *= scale * coefficient[other ^ 1] / coefficient[other]
        _attach(rest, half, signed(node[other ^ 1]))
    if size:
        _remove(rest, signed(rest.star[0]))
    return seed
