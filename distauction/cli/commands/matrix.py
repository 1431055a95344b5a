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
    from distauction.api.paths.matrix_job import MatrixJob
    from distauction.core.run import Run
    from distauction.distributed.cluster import Cluster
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
    from distauction.api.maps.places import matrix_with_places
    from distauction.api.paths.matrix import whole_matrix
    from distauction.api.paths.matrix_job import MatrixJob
    from distauction.core.run import running
    from distauction.formats.answers import output
    from distauction.formats.maps.features import write_features

    Report(out, json)
    with noting_compilation():
        graph = reading.graph(file)
        starts = (
            None if origins is None else parse_nodes(graph, origins, "origin", reading.encoding)
        )
        ends = None if to is None else parse_nodes(graph, to, "destination", reading.encoding)
        job = MatrixJob(graph, starts, ends, method, threads, limit, along)
        output.check_rows(out, len(job.origins) * len(job.destinations))
        if checkpoint is not None:
            job.keep_in(checkpoint)
        with (
            open_cluster(workers, address) as cluster,
            running(time_limit, wants_progress()) as run,
        ):
            kind = output.output_format(out, output.ANSWER_FORMATS)
            if kind in output.TABLE_FORMATS:
                unreachable = _stream(job, run, cluster, out, (starts, ends))
            else:
                matrix = whole_matrix(job, run, cluster)
                if kind in output.MAP_FORMATS:
                    sides = [range(size) for size in matrix.distances.shape]
                    table = matrix_with_places(
                        matrix._columns(), (starts, ends), sides[0], sides[1]
                    )
                    write_features(out, matrix._features(table))
                else:
                    output.write_document(out, matrix._document())
                unreachable = matrix._summary()["unreachable"]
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


def _stream(
    job: "MatrixJob", run: "Run", cluster: "Cluster | None", out: str, lists: tuple[Any, Any]
) -> int:
    """Write each block as it comes, and return how many pairs have no path."""
    from distauction.api.maps.places import matrix_with_places
    from distauction.formats.answers.output import write_table

    unreachable = 0
    with closing(job.blocks(run, cluster)) as blocks:

        def tables() -> Iterator["Columns"]:
            nonlocal unreachable
            for block, rows in blocks:
                table, leaves = job.table(block, rows), range(len(job.forest.leaves))
                unreachable += int((table["distance"] == float("inf")).sum())
                yield matrix_with_places(table, lists, block, leaves, job.by_origin)

        write_table(out, tables())
    return unreachable
