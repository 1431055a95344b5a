"""`distauction verify`."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from distauction.cli import flow_report, nonlinear_table
from distauction.cli.claim import Claim, Tables
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.terminal import noting_compilation, number, say
from distauction.core.errors import InputError, VerificationError

if TYPE_CHECKING:
    from distauction.core.graph import Graph


@reads_graph()
def command(
    reading: Reading,
    file: Annotated[str, Argument(metavar="INPUT", help="The problem's file.")],
    solution: Annotated[
        str, Argument(metavar="SOLUTION", help="A DIMACS solution, or what --out wrote.")
    ],
    sources: flow_report.Sources = None,
    sinks: flow_report.Sinks = None,
    amount: Annotated[
        float | None, Option(metavar="X", help="Check a flow of this value, not the largest.")
    ] = None,
    target: Annotated[
        str | None, Option(metavar="FILE", help="For a transport plan, the second input.")
    ] = None,
    layout: Annotated[str | None, Option(metavar="NAME", help="As for assign, transport.")] = None,
    labels: Annotated[str | None, Option(metavar="WHICH", help="As for assign.")] = None,
    normalize: Annotated[bool, Option("--normalize", help="As for transport.")] = False,
) -> None:
    """Check that an answer is feasible and optimal, without using the solvers."""
    from distauction.formats.answers.read import read_answer

    def load(default_weight: str | None) -> "Graph":
        return replace(reading, weight=reading.weight or default_weight).graph(file)

    with noting_compilation():
        columns = reading.from_column, reading.to_column, reading.weight
        tables = Tables(target, layout, labels, columns, normalize)
        claim = Claim(
            read_answer(solution), file, load, sources, sinks, amount, reading.encoding, tables
        )
        problem = claim.answer.field("problem", str)
        if claim.answer.document and problem not in CHECKS:
            raise InputError(f"{solution} is no answer to any of: {', '.join(CHECKS)}")
        try:
            finding = CHECKS[problem](claim) if problem else _check_unlabelled(claim)
        except VerificationError as error:
            raise VerificationError(f"not verified: {error}") from None
    say(f"Verified: {finding}.")


def _check_unlabelled(claim: Claim) -> str:
    """A table or a DIMACS solution does not name its problem, so the input must."""
    from distauction.core.graph import details_of

    if claim.sources or claim.sinks:
        return _check_max_flow(claim)
    graph = claim.load(None)
    check = _check_max_flow if details_of(graph).problem == "max" else _check_min_cost
    return check(claim, graph)


def _check_max_flow(claim: Claim, graph: "Graph | None" = None) -> str:
    from distauction.api.flows.max_flow import terminals
    from distauction.certify.flows.duality import check_value
    from distauction.certify.flows.unaided import check_largest

    graph, answer = graph or claim.load("none"), claim.answer
    stated = answer.field("sources", list, []), answer.field("sinks", list, [])
    names = flow_report.parse_terminals(graph, claim.sources, claim.sinks, claim.encoding, stated)
    ends, (value, flow) = terminals(graph, *names), answer.flow(graph)
    amount = answer.field("amount", int | float) if claim.amount is None else claim.amount
    if amount is None:
        return f"a maximum flow, of {number(check_largest(graph, *ends, flow, value))}"
    check_value(graph, *ends, flow, value)
    check_value(graph, *ends, flow, amount)
    return f"a feasible flow of the fixed amount {number(amount)}"


def _check_min_cost(claim: Claim, graph: "Graph | None" = None) -> str:
    from distauction.certify.flows.duality import check_min_cost
    from distauction.certify.flows.unaided import check_cheapest
    from distauction.core.arrays import numbers

    graph, answer = graph or claim.load(None), claim.answer
    if nonlinear_table.is_nonlinear(graph):
        return nonlinear_table.check_answer(claim, graph)
    cost, flow = answer.flow(graph)
    gap, prices = answer.field("gap", int | float, 0), answer.field("prices", list)
    if prices is None:
        cost, gap = check_cheapest(graph, flow, cost), 0
    else:
        cost = check_min_cost(graph, flow, cost, numbers(prices, "price", item="node"), gap)
    quality = f"within {number(gap)} of the least" if gap else "the least possible"
    return f"a feasible flow of cost {number(cost)}, {quality}"


def _check_paths(claim: Claim) -> str:
    from distauction.api.paths.documents import check_path_document

    check_path_document(claim.load(None), claim.answer.document)
    return _quality(claim, claim.answer.document["problem"])


def _check_assignment(claim: Claim) -> str:
    from distauction.api.bipartite.documents import check_assignment_document
    from distauction.api.bipartite.inputs import as_pairs
    from distauction.formats.problems.cost_file import read_costs

    maximize = claim.answer.field("maximize", bool, False)
    costs = read_costs(
        claim.file,
        maximize=maximize,
        layout=claim.tables.layout,
        labels=claim.tables.labels,
        columns=claim.tables.columns,
        encoding=claim.encoding,
    )
    check_assignment_document(as_pairs(costs, "cost"), claim.answer.document)
    return _quality(claim, f"assignment for the {'greatest' if maximize else 'least'} total")


def _check_transport(claim: Claim) -> str:
    from distauction.api.bipartite.documents import check_transport_document
    from distauction.api.bipartite.transport import check_metric
    from distauction.formats.problems.distribution import read_transport

    tables, metric = claim.tables, claim.answer.field("metric", str, "")
    if tables.target is None:
        raise InputError("a transport plan has two inputs; name the second with --target")
    check_metric(metric)
    problem = read_transport(
        (claim.file, tables.target),
        metric,
        layout=tables.layout,
        normalize=tables.normalize,
        encoding=claim.encoding,
    )
    check_transport_document(*problem, claim.answer.document)
    return _quality(claim, f"{metric} transport plan")


def _quality(claim: Claim, answer: str) -> str:
    gap = claim.answer.field("gap", int | float, 0)
    return f"the {answer} is {f'within {number(gap)} of optimal' if gap else 'optimal'}"


#: For each "problem" that a document may name, a function that returns what it has proven.
CHECKS: dict[str, Callable[[Claim], str]] = {
    "max_flow": _check_max_flow,
    "min_cost_flow": _check_min_cost,
    "nonlinear_flow": nonlinear_table.check_answer,
    **dict.fromkeys(["tree", "path", "matrix"], _check_paths),
    "assignment": _check_assignment,
    "transport": _check_transport,
}
