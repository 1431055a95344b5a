"""Find the column that holds the nodes, in a table of nodes or a list of them."""

from collections.abc import Callable, Sequence

from distauction.tables import headings

_ORIGIN = frozenset("origin origins orig o from source sources src start".split())
_DESTINATION = frozenset("destination destinations dest d to target targets sink sinks end".split())
_ROLE_WORDS = {"origin": _ORIGIN, "source": _ORIGIN, "destination": _DESTINATION}
_ROLE_WORDS["sink"] = _DESTINATION
_NODE_WORDS = frozenset("node nodes nodeid vertex osmid junction intersection".split())
_ID_WORDS = frozenset("id ids no nr number code".split())
_NAME_WORDS = frozenset(["name", "names", "label", *headings.PLACES])
#: These make `nearest_node` the node of its row, which `parent_node` may not be.
_MATCHED_WORDS = frozenset("nearest closest snapped matched network graph road osm".split())
#: From the surest kind of heading to one that says nothing.
_OF_ROLE, _NODE, _ABOUT_NODE, _NAME, _RELATED, _ANY = range(6)


def suggests_nodes(name: str, role: str | None = None) -> bool:
    return _rank(name, role) < _ANY


def is_plain_heading(name: str, role: str | None = None) -> bool:
    """Say whether a name has no word but those of headings, as `Central Station` has."""
    return _rank(name, role) <= _NAME


def node_columns(
    names: Sequence[str],
    columns: Sequence[int],
    cells: Callable[[int], list[str]],
    is_node: Callable[[str], bool],
    role: str | None = None,
) -> list[int]:
    """Return those of `columns` that could be meant, by their headings and first `cells`.

    A column headed as the nodes is taken even if it holds none, so that the mistake shows.
    """
    ranks = {at: _rank(names[at], role) for at in columns}
    if len(letters := headings.named(names, ["o", "d"])) == 1 and letters[0] in ranks:
        ranks[letters[0]] = _ANY
    counts = {at: sum(map(is_node, cells(at))) for at in columns}
    holding = [at for at in columns if counts[at]]
    sure = [at for at in columns if ranks[at] <= _NODE]
    if sure:
        pool = [at for at in holding if ranks[at] <= _ABOUT_NODE] or sure
    else:
        # Where an id holds no node, a column of sizes that happen to be nodes is no better.
        is_headed = any(rank < _ANY for rank in ranks.values())
        pool = [at for at in holding if ranks[at] < _ANY or not is_headed or _is_text(cells(at))]
    if not pool:
        return sorted(columns, key=lambda at: (ranks[at], not names[at]))[:1]
    best = [at for at in pool if ranks[at] == min(ranks[at] for at in pool)]
    best = [at for at in best if 2 * counts[at] >= max(counts[at] for at in best)]
    return list({tuple(cells(at)): at for at in reversed(best)}.values())[::-1]


def _is_text(cells: list[str]) -> bool:
    return not all(cell.isdigit() for cell in cells)


def _rank(name: str, role: str | None) -> int:
    found = headings.words(name)
    if not found or headings.is_measured(name):
        return _ANY
    plain = [word for word in found if word not in _ID_WORDS]
    rest = set(plain) - _NODE_WORDS - _NAME_WORDS
    if role is not None and rest and rest <= _ROLE_WORDS.get(role, set()):
        return _OF_ROLE
    if rest and (rest <= _ORIGIN or rest <= _DESTINATION):
        return _RELATED
    if not _NODE_WORDS.isdisjoint(found):
        if _NODE_WORDS.issuperset(plain):
            return _NODE
        return _ABOUT_NODE if rest <= _MATCHED_WORDS else _NAME
    if not rest:
        return _NAME
    # A lone letter is a word only in headings such as o_zone.
    related = (_ID_WORDS | _NAME_WORDS | _ORIGIN | _DESTINATION) - {"o", "d", "no", "number"}
    return _ANY if related.isdisjoint(found) else _RELATED
