"""Implicit graphs and decision problems for tests and benchmarks, with independent answers."""

import time
from collections import Counter, deque

import numpy as np

SOLVED = (1, 2, 3, 4, 5, 6, 7, 8, 0)


def slides(board):
    blank = board.index(0)
    for step in (-3, 3, -1, 1):
        tile = blank + step
        if 0 <= tile < 9 and (abs(step) == 3 or tile // 3 == blank // 3):
            moved = list(board)
            moved[blank], moved[tile] = moved[tile], 0
            yield tuple(moved), 1


def manhattan(board):
    return sum(
        abs(at // 3 - (tile - 1) // 3) + abs(at % 3 - (tile - 1) % 3)
        for at, tile in enumerate(board)
        if tile
    )


def puzzle_depths():
    """Every solvable board's distance, by breadth-first search."""
    depth, queue = {SOLVED: 0}, deque([SOLVED])
    while queue:
        board = queue.popleft()
        for moved, _ in slides(board):
            if moved not in depth:
                depth[moved] = depth[board] + 1
                queue.append(moved)
    return depth


def successors_of(graph):
    """The function of a stored graph, and the count of its calls for each state."""
    arcs, calls = [[] for _ in range(graph.n_nodes)], Counter()
    for tail, head, weight in zip(
        *(a.tolist() for a in (graph.tails, graph.heads, graph.weight)), strict=True
    ):
        arcs[tail].append((head, weight))

    def successors(node):
        calls[node] += 1
        return arcs[node]

    return successors, calls


def rough_ground(side, burn=0.0, seed=0):
    """A square of cells that cost 1 to 3 to enter; each call takes `burn` seconds of processor."""
    toll = np.random.default_rng(seed).integers(1, 4, (side, side)).tolist()

    def successors(cell):
        until = time.thread_time() + burn
        while time.thread_time() < until:
            pass
        x, y = cell
        near = (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)
        return [((a, b), toll[a][b]) for a, b in near if 0 <= a < side and 0 <= b < side]

    return successors


def value_iteration(environment, discount=1.0, steps=2000, policy=None):
    """Each action's best return within `steps`, or its return if `policy` is followed after it."""
    table = environment.unwrapped.P
    rows = [(s, a, *row) for s in table for a in table[s] for row in table[s][a]]
    state, action, chance, after, reward, ended = map(np.array, zip(*rows, strict=True))
    value = np.zeros(len(table))
    for _ in range(steps):
        returns = np.zeros((len(table), len(table[0])))
        np.add.at(returns, (state, action), chance * (reward + discount * value[after] * ~ended))
        earlier = value
        value = returns.max(axis=1) if policy is None else returns[np.arange(len(table)), policy]
        if np.array_equal(value, earlier):
            break
    return returns


def tabular(name, **options):
    """The newest version of a Gymnasium environment."""
    import gymnasium

    newest = max(key for key in gymnasium.registry if key.startswith(f"{name}-v"))
    return gymnasium.make(newest, **options)


def traffic(graph, pattern, noise, seed):
    """Lengths times a pattern's factors and a chance factor within 1 ± noise for each arc."""
    chance = np.random.default_rng(seed).uniform(1 - noise, 1 + noise, graph.n_arcs)
    return graph.replace(weight=graph.weight * pattern * chance)
