import pytest

from distauction.core.cores import quota

V1 = "cpu,cpuacct/cpu.cfs_"


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/", {"cpu.max": "max 100000\n"}, None),
        ("0::/a/b", {"a/b/cpu.max": "800000 100000", "a/cpu.max": "50000 100000"}, 1),
        ("4:cpu,cpuacct:/docker/x", {f"{V1}quota_us": "3000\n", f"{V1}period_us": "1000\n"}, 3),
        ("4:cpu,cpuacct:/", {f"{V1}quota_us": "-1\n", f"{V1}period_us": "1000\n"}, None),
        ("", {}, None),
    ],
)
def test_the_tightest_quota_counts(tmp_path, groups, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert quota(str(tmp_path)) == expected
