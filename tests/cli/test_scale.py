import csv

import pytest

import distauction as da
from distauction.experiments import scaling, workloads


@pytest.fixture(autouse=True)
def small_machine(monkeypatch, cluster):
    """One core and a small city, on the Ray that the shared cluster started."""
    monkeypatch.setattr(scaling, "thread_count", lambda _: 1)
    monkeypatch.setattr(workloads, "CITY_NODES", 2500)


def table(cli, tmp_path, *arguments):
    status, _, err = cli("scale", *arguments, "--repeats", 2, "--out", tmp_path / "rows.csv")
    assert status == 0, err
    with (tmp_path / "rows.csv").open() as stream:
        return list(csv.DictReader(stream))


def test_counts_above_the_cores_are_marked_and_simulated(cli, tmp_path):
    picture = tmp_path / "rows.png"
    rows = table(
        cli, tmp_path, "tree", "--workers", "4", "--prices", "both", "--timing", "both",
        "--interval", 500, "--size", 64, "--plot", picture,
    )  # fmt: skip
    assert [(row["workers"], row["run_on"], row["above_cores"]) for row in rows[::4]] == [
        ("1", "ray", "false"),
        ("1", "simulated", "false"),
        ("4", "simulated", "true"),
    ]
    assert len({(row["prices"], row["timing"]) for row in rows[:4]}) == 4
    assert [bool(row["simulation_error"]) for row in rows[::4]] == [False, True, False]
    assert all(
        float(r["seconds_min"]) <= float(r["seconds"]) <= float(r["seconds_max"]) for r in rows
    )
    scans = {(row["prices"], row["timing"]): float(row["scans"]) for row in rows[8:]}
    assert scans["shared", "asynchronous"] < scans["private", "asynchronous"]
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("problem", "size"), [("matrix", 16), ("flow", 500), ("assignment", 150)])
def test_weak_scaling_grows_the_work(cli, tmp_path, problem, size):
    *_, one, four = table(cli, tmp_path, problem, "--weak", "--workers", "4", "--size", size)
    assert (four["scaling"], four["workers"]) == ("weak", "4")
    assert float(four["scans"]) > 1.3 * float(one["scans"])


@pytest.mark.parametrize("flags", [[], ["--prepare"]])
def test_a_tree_scales_by_regions_beside_the_best_single_process(cli, tmp_path, monkeypatch, flags):
    monkeypatch.setattr(workloads, "CITY_NODES", 2500)
    real, *_, four = table(cli, tmp_path, "tree", "--weak", "--workers", "4", *flags)
    assert (real["prices"], real["run_on"], four["workers"]) == ("border", "ray", "4")
    assert float(real["worker_bytes"]) >= 0 and not four["worker_bytes"]
    assert float(four["scans"]) > 3 * float(real["scans"]) and float(four["seconds_alone"]) > 0


def test_a_wrong_answer_is_caught():
    workload = workloads.Family("tree", 8).workload()
    tree = workload.solve()
    tree.distances[3] += 1
    with pytest.raises(da.VerificationError):
        workload.check(tree)


@pytest.mark.parametrize(
    "arguments", [["forest"], ["--workers", "1,x"], ["--workers", 257], ["--prices", "free"]]
)
def test_bad_arguments_are_refused(cli, arguments):
    assert cli("scale", *arguments)[0] == 2
