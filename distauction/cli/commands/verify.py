"""`distauction verify`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from distauction.cli import flow_report, nonlinear_table
from distauction.cli.claim import Claim
from distauction.cli.inputs import parse_nodes
from distauction.cli.path_report import within
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.terminal import note, noting_compilation, number, say
from distauction.core.errors import InputError, VerificationError

if TYPE_CHECKING:
    from distauction.api.paths.route_documents import Ends, Extras
    from distauction.core.graph import Graph


@reads_graph()
def command(
    reading: Reading,
    file: Annotated[str, Argument(metavar="INPUT", help="The problem's file.")],
    solution: Annotated[
        str, Argument(metavar="SOLUTION", help="A DIMACS solution, or what --out wrote.")
    ],
    sources: Annotated[
        str | None, Option("--from", metavar="A,B|@FILE", help="The origins or sources.")
    ] = None,
    sinks: Annotated[
        str | None, Option("--to", metavar="A,B|@FILE", help="The destinations or sinks.")
    ] = None,
    amount: Annotated[
        float | None, Option(metavar="X", help="Check a flow of this value, not the largest.")
    ] = None,
    limit: Annotated[
        float | None, Option(metavar="X", help="As for tree, nearest, routes, matrix.")
    ] = None,
    along: Annotated[str | None, Option(metavar="COLUMN", help="Likewise.")] = None,
    pairs: Annotated[str | None, Option(metavar="FILE", help="As for routes.")] = None,
    at_most: Annotated[bool, Option("--at-most", help="As for mincost.")] = False,
    bpr: Annotated[bool, Option("--bpr", help="As for mincost.")] = False,
    maximize: Annotated[bool, Option("--maximize", help="As for assign.")] = False,
    target: Annotated[
        str | None, Option(metavar="FILE", help="For a transport plan, the second input.")
    ] = None,
    metric: Annotated[str | None, Option(metavar="NAME", help="As for transport.")] = None,
    layout: Annotated[str | None, Option(metavar="NAME", help="As for assign, transport.")] = None,
    labels: Annotated[str | None, Option(metavar="WHICH", help="As for assign.")] = None,
    normalize: Annotated[bool, Option("--normalize", help="As for transport.")] = False,
) -> None:
    """Check that an answer is feasible and optimal, without trusting the solvers."""
    from distauction.formats.answers.read import read_answer

    switches = {"at_most": at_most or None, "bpr": bpr or None, "maximize": maximize or None}
    settings = {"amount": amount, "metric": metric, **switches}
    settings |= {"limit": limit, "along": along, "pairs": pairs}
    with noting_compilation():
        answer = read_answer(solution)
        claim = Claim(
            answer, file, reading, sources, sinks, target, layout, labels, normalize, settings
        )
        try:
            finding = _choose_check(claim)(claim)
        except VerificationError as error:
            raise VerificationError(f"not verified: {error}") from None
    say(f"Verified: {finding}.")
    if unread := answer.unread():
        note(f"Not checked: {', '.join(map(repr, unread))}.")


def _choose_check(claim: Claim) -> Callable[[Claim], str]:
    answer = claim.answer
    if (problem := answer.field("problem", str, None)) is not None:
        if problem not in CHECKS:
            raise InputError(f"{answer.name} is no answer to any of: {', '.join(CHECKS)}")
        return CHECKS[problem]
    if answer.is_document:
        raise InputError(f"{answer.name} is no answer: it names no problem. --out writes one")
    if claim.settings["pairs"] is not None and answer.table.has("arc", "flow"):
        return _check_loads
    if answer.dimacs is not None or answer.table.has("from", "to", "flow"):
        return _check_any_flow
    for columns, problem in TABLES.items():
        if answer.table.has(*columns):
            return CHECKS[problem]
    raise InputError(
        f"{answer.name}: expected a table that --out wrote, the columns from, to and flow, "
        "or a DIMACS solution"
    )


def _check_any_flow(claim: Claim) -> str:
    """A table or a DIMACS solution does not name its problem, so the input must."""
    from distauction.core.graph import details_of

    if claim.sources or claim.sinks:
        return _check_max_flow(claim)
    graph = claim.graph()
    check = _check_max_flow if details_of(graph).problem == "max" else _check_min_cost
    return check(claim, graph)


def _check_max_flow(claim: Claim, graph: "Graph | None" = None) -> str:
    from distauction.api.flows.documents import check_max_flow_answer
    from distauction.api.flows.max_flow import terminals

    graph, answer = graph or claim.graph("none"), claim.answer
    stated = answer.field("sources", list, []), answer.field("sinks", list, [])
    names = flow_report.parse_terminals(
        graph, claim.sources, claim.sinks, claim.reading.encoding, stated
    )
    amount = claim.setting("amount", int | float | None, None)
    value = check_max_flow_answer(graph, *terminals(graph, *names), amount, answer)
    if amount is None:
        return f"a maximum flow, of {number(value)}"
    return f"a feasible flow of the fixed amount {number(amount)}"


def _check_min_cost(claim: Claim, graph: "Graph | None" = None) -> str:
    from distauction.api.flows.documents import check_min_cost_answer

    graph = graph or claim.graph()
    if nonlinear_table.is_nonlinear(graph) or claim.settings["bpr"] or claim.settings["at_most"]:
        return nonlinear_table.check_answer(claim, graph)
    cost, gap = check_min_cost_answer(graph, claim.answer)
    quality = f"within {number(gap)} of the least" if gap else "the least possible"
    return f"a feasible flow of cost {number(cost)}, {quality}"


def _check_tree(claim: Claim) -> str:
    from distauction.api.paths.documents import check_tree_answer

    graph, asked = _graph_and_ends(claim)
    ends = check_tree_answer(graph, claim.answer, asked, _extras(claim, graph))
    return _paths_finding(claim, "tree", graph, ends, asked)


def _check_nearest(claim: Claim) -> str:
    from distauction.api.paths.documents import check_nearest_answer

    graph, asked = _graph_and_ends(claim)
    ends = check_nearest_answer(graph, claim.answer, asked[1], _extras(claim, graph))
    return _paths_finding(claim, "choice of nearest", graph, ends, asked)


def _check_routes(claim: Claim) -> str:
    from distauction.api.paths.route_documents import check_routes_answer

    graph, asked = _graph_and_ends(claim)
    ends = check_routes_answer(graph, claim.answer, _extras(claim, graph), _pairs(claim, graph))
    return _paths_finding(claim, "list of routes", graph, ends, asked)


def _check_loads(claim: Claim) -> str:
    from distauction.api.paths.route_documents import check_flow_answer

    graph = claim.graph()
    check_flow_answer(graph, claim.answer, _pairs(claim, graph), _extras(claim, graph).limit)
    return "the flow of the pairs along shortest paths"


def _pairs(claim: Claim, graph: "Graph") -> Any:
    """Return the positions of the pairs in `--pairs` and their demand, if it is given."""
    from distauction.cli.pairs import read_pairs
    from distauction.core.arrays import numbers
    from distauction.core.graph import labels_of

    if (path := claim.settings["pairs"]) is None:
        return None
    origins, destinations, demand, _ = read_pairs(path, graph, claim.reading.encoding)
    ends = labels_of(graph).positions(origins), labels_of(graph).positions(destinations)
    return ends, numbers(1 if demand is None else demand, "demand", len(origins))


def _extras(claim: Claim, graph: "Graph") -> "Extras":
    from distauction.api.paths.asking import check_limit
    from distauction.api.paths.route_documents import Extras
    from distauction.engines.graphs import check_along

    along = claim.answer.field("along_column", str, claim.settings["along"])
    limit = claim.setting("limit", int | float | None, None)
    return Extras(check_limit(limit), check_along(graph, along))


def _check_path(claim: Claim) -> str:
    from distauction.api.paths.documents import check_path_answer

    graph, (origins, destinations) = _graph_and_ends(claim)
    origin = origins[0] if origins else None
    ends = check_path_answer(graph, claim.answer, origin, _extras(claim, graph))
    return _paths_finding(claim, "path", graph, ends, (origins, destinations))


def _check_matrix(claim: Claim) -> str:
    from distauction.api.paths.documents import check_matrix_answer

    graph, asked = _graph_and_ends(claim)
    ends = check_matrix_answer(graph, claim.answer, _extras(claim, graph))
    return _paths_finding(claim, "matrix", graph, ends, asked)


def _graph_and_ends(claim: Claim) -> tuple["Graph", Any]:
    """Return the graph, and the positions of the nodes in `--from` and `--to`, if given."""
    from distauction.core.graph import labels_of

    graph, encoding = claim.graph(), claim.reading.encoding
    return graph, [
        text and labels_of(graph).positions(parse_nodes(graph, text, role, encoding)).tolist()
        for text, role in ((claim.sources, "origin"), (claim.sinks, "destination"))
    ]


def _paths_finding(claim: Claim, kind: str, graph: "Graph", ends: "Ends", asked: Any) -> str:
    """Say which nodes the answer is about, since it may be right for others than were meant."""
    sides = []
    for found, wanted, role in zip(ends, asked, ("origin", "destination"), strict=True):
        if wanted and set(wanted) != set(found.tolist()):
            raise VerificationError(f"the answer has other {role}s than were asked for")
        sides.append(graph.nodes[found[0]] if len(found) == 1 else f"{len(found):,} {role}s")
    limit = None if kind == "path" else claim.setting("limit", int | float | None, None)
    return _quality(claim, f"{kind} from {sides[0]} to {sides[1]}{within(limit)}")


def _check_assignment(claim: Claim) -> str:
    from distauction.api.bipartite.documents import check_assignment_answer
    from distauction.api.bipartite.inputs import as_pairs
    from distauction.formats.problems.cost_file import read_costs

    maximize, reading = claim.setting("maximize", bool, False), claim.reading
    costs = read_costs(
        claim.file,
        maximize=maximize,
        layout=claim.layout,
        labels=claim.labels,
        columns=(reading.from_column, reading.to_column, reading.weight),
        encoding=reading.encoding,
    )
    check_assignment_answer(as_pairs(costs, "cost"), claim.answer, maximize=maximize)
    return _quality(claim, f"assignment for the {'greatest' if maximize else 'least'} total")


def _check_transport(claim: Claim) -> str:
    from distauction.api.bipartite.documents import check_transport_answer
    from distauction.api.bipartite.transport import check_metric
    from distauction.formats.problems.distribution import read_transport

    reading = claim.reading
    metric = claim.setting("metric", str | None, claim.target and "sqeuclidean")
    if metric is not None and claim.target is None:
        raise InputError("this transport plan has two inputs; name the second with --target")
    if claim.target is not None:
        check_metric(metric)
    problem = read_transport(
        (claim.file, claim.target),
        metric,
        layout=claim.layout,
        normalize=claim.normalize,
        encoding=reading.encoding,
        nodes=reading.nodes or (),
        columns=(reading.from_column, reading.to_column, reading.weight),
    )
    check_transport_answer(*problem, claim.answer)
    return _quality(claim, f"{metric} transport plan" if metric else "transport plan")


def _quality(claim: Claim, answer: str) -> str:
    gap = claim.answer.field("gap", int | float, 0)
    return f"the {answer} is {f'within {number(gap)} of optimal' if gap else 'optimal'}"


#: For each "problem" that a document may name, a function that returns what it has proven.
CHECKS: dict[str, Callable[[Claim], str]] = {
    "max_flow": _check_max_flow,
    "min_cost_flow": _check_min_cost,
    "nonlinear_flow": nonlinear_table.check_answer,
    "tree": _check_tree,
    "nearest": _check_nearest,
    "routes": _check_routes,
    "path": _check_path,
    "matrix": _check_matrix,
    "assignment": _check_assignment,
    "transport": _check_transport,
}
#: The columns that show which problem a table answers. The first that fits counts.
TABLES = {
    ("origin", "distance", "next"): "tree",
    ("destination", "distance", "previous"): "tree",
    ("origin", "nearest", "distance"): "nearest",
    ("origin", "destination", "demand", "distance"): "routes",
    ("origin", "destination", "distance"): "matrix",
    ("arc", "from", "to"): "path",
    ("row", "column", "mass"): "transport",
    ("row", "column"): "assignment",
}
