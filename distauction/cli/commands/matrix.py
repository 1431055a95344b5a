"""`distauction matrix`."""

from collections.abc import Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from distauction.cli import options, path_options
from distauction.cli.inputs import open_cluster, parse_nodes
from distauction.cli.path_report import within
from distauction.cli.reading import Reading, reads_graph
from distauction.cli.report import Report, describe_graph, describe_work
from distauction.cli.terminal import note, noting_compilation, say, wants_progress

if TYPE_CHECKING:
    from distauction.api.paths.matrix import DistanceMatrix
    from distauction.api.paths.matrix_job import MatrixJob
    from distauction.core.run import Run
    from distauction.formats.answers.output import Columns


@reads_graph(capacity=None)
def command(
    reading: Reading,
    file: options.GraphFile,
    origins: path_options.Origins = None,
    to: Annotated[
        str | None, Option(metavar="A,B|@FILE", help="The destinations; by default all nodes.")
    ] = None,
    *,
    out: Annotated[
        str,
        Option(
            metavar="FILE",
            help="Where: .csv, .parquet, .xlsx, .geojson, .gpkg, .json, .msgpack, or -.",
        ),
    ],
    limit: path_options.Limit = None,
    along: path_options.Along = None,
    checkpoint: Annotated[
        str | None, Option(metavar="DIR", help="Keep finished blocks here, and resume from them.")
    ] = None,
    workers: options.Workers = None,
    address: options.Address = None,
    threads: options.Threads = None,
    method: Annotated[str | None, options.method("auto", "auction")] = None,
    time_limit: options.TimeLimit = None,
    json: options.Json = False,
) -> None:
    """Find the distances from many origins to many destinations."""
    from distauction.api.paths.asking import Asking
    from distauction.api.paths.matrix import whole_matrix
    from distauction.api.paths.matrix_job import MatrixJob
    from distauction.formats.answers import output

    Report(out, json)
    with noting_compilation():
        graph = reading.graph(file)
        starts = (
            None if origins is None else parse_nodes(graph, origins, "origin", reading.encoding)
        )
        ends = None if to is None else parse_nodes(graph, to, "destination", reading.encoding)
        with open_cluster(workers, address) as cluster:
            asking = Asking(graph, cluster, threads, time_limit, wants_progress(), method)
            job = MatrixJob(asking, starts, ends, limit, along)
            output.check_rows(out, len(job.origins) * len(job.destinations))
            if checkpoint is not None:
                job.keep_in(checkpoint)
            kind = output.output_format(out, output.ANSWER_FORMATS)
            with asking as run:
                if kind in output.TABLE_FORMATS:
                    unreachable = _stream(job, run, out, (starts, ends))
                else:
                    unreachable = _write_whole(whole_matrix(job, run), out, kind, (starts, ends))
    stats, height, width = run.finish(), len(job.origins), len(job.destinations)
    if json:
        facts = {"origins": height, "destinations": width, "unreachable": unreachable}
        print(output.to_json({**facts, "resumed": job.resumed, "gap": 0, "stats": stats.to_dict()}))
        return
    tell = note if out == "-" else say
    tell(describe_graph(graph))
    lost = f"{unreachable:,} pairs have no path{within(limit)}"
    tell(f"{height:,} origins by {width:,} destinations; {lost}")
    if job.resumed:
        tell(f"{job.resumed:,} of {min(height, width):,} trees came from the checkpoint")
    tell(f"Exact. {describe_work(stats)}")


def _write_whole(matrix: "DistanceMatrix", out: str, kind: str, lists: tuple[Any, Any]) -> int:
    """Write a map or a document, and return how many pairs have no path."""
    from distauction.api.maps.places import Places, matrix_with_places
    from distauction.formats.answers import output
    from distauction.formats.maps.features import write_features

    if kind in output.MAP_FORMATS:
        rows, columns = map(range, matrix.distances.shape)
        table = matrix_with_places(matrix._columns(), lists, rows, columns)
        write_features(out, matrix._features(table))
    else:
        sides = zip(("origin", "destination"), lists, strict=True)
        places = {role: nodes.table() for role, nodes in sides if isinstance(nodes, Places)}
        output.write_document(out, {**({"places": places} if places else {}), **matrix._document()})
    return int(matrix._summary()["unreachable"])


def _stream(job: "MatrixJob", run: "Run", out: str, lists: tuple[Any, Any]) -> int:
    """Write each block as it comes, and return how many pairs have no path."""
    from distauction.api.maps.places import matrix_with_places
    from distauction.formats.answers.output import write_table

    unreachable, (_, solver) = 0, job.start(run)
    with closing(job.blocks(solver, run)) as blocks:

        def tables() -> Iterator["Columns"]:
            nonlocal unreachable
            for block, rows in blocks:
                table, leaves = job.columns(block, rows), range(solver.width)
                run.report(block.stop, solver.height)
                unreachable += int((table["distance"] == float("inf")).sum())
                yield matrix_with_places(table, lists, block, leaves, job.query.outward)

        write_table(out, tables())
    return unreachable
