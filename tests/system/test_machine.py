"""Limits on cores and memory: of containers, in mock control groups, and of Dask workers."""

import os
import platform
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from internals import control_groups, machine

import exactrank as er

MB, NO_LIMIT = 10**6, 9223372036854771712
needs_posix_paths = pytest.mark.skipif(sys.platform == "win32", reason="Linux's own files")


@pytest.fixture
def system(tmp_path, monkeypatch):
    def make(memberships, mounts, files):
        lines = [
            f"30 20 0:26 {root} {tmp_path / folder} rw shared:4 - {kind} cgroup rw,{options}"
            for root, folder, kind, options in mounts
        ]
        files |= {"self/cgroup": memberships, "self/mountinfo": "\n".join(lines)}
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    monkeypatch.setattr(control_groups, "PROCESS", tmp_path / "self")
    return make


@needs_posix_paths
@pytest.mark.parametrize(("root", "seen"), [("/", "slurm/job"), ("/slurm", "job")])
def test_nested_version_1_limits(system, root, seen):
    system(
        "4:memory:/slurm/job/step\n3:cpu,cpuacct:/slurm/job/step\n2:cpuset:/\n0::/",
        [(root, "memory", "cgroup", "memory"), (root, "cpu", "cgroup", "cpu,cpuacct")],
        {
            "memory/memory.limit_in_bytes": NO_LIMIT,
            f"memory/{seen}/memory.limit_in_bytes": 500 * MB,
            f"memory/{seen}/memory.stat": f"rss 0\ncache {300 * MB}\ntotal_rss {480 * MB}",
            f"memory/{seen}/step/memory.limit_in_bytes": NO_LIMIT,
            f"cpu/{seen}/cpu.cfs_quota_us": 50_000,
            f"cpu/{seen}/cpu.cfs_period_us": 100_000,
            f"cpu/{seen}/step/cpu.cfs_quota_us": -1,
            f"cpu/{seen}/step/cpu.cfs_period_us": 100_000,
        },
    )
    assert (machine.usable_memory(), control_groups.cores()) == (20 * MB, [1])
    assert machine.usable_cores() == 1
    with pytest.raises(er.TooLargeError, match="max_memory = 10 MB"):
        er.null_distribution("kruskal", [25] * 3).pvalue(6)


@needs_posix_paths
def test_a_version_1_limit_on_a_hidden_ancestor(system):
    system(
        "4:memory:/pod/box",
        [("/pod/box", "memory", "cgroup", "memory")],
        {"memory/memory.stat": f"hierarchical_memory_limit {90 * MB}\ntotal_rss {10 * MB}"},
    )
    assert machine.usable_memory() == 80 * MB


@needs_posix_paths
def test_version_2_limits(system):
    system(
        "0::/user/job",
        [("/", "all", "cgroup2", "nsdelegate")],
        {
            "all/user/memory.max": 900 * MB,
            "all/user/cpu.max": "250000 100000",
            "all/user/job/cpu.max": "max 100000",
            "all/user/job/memory.max": "max",
            "all/user/job/memory.high": 200 * MB,
            "all/user/job/memory.stat": f"anon {50 * MB}\nfile {120 * MB}",
        },
    )
    assert (machine.usable_memory(), control_groups.cores()) == (150 * MB, [3])


@needs_posix_paths
@pytest.mark.parametrize(
    ("kind", "stat"),
    [("cgroup2", "anon {0}\nshmem {1}"), ("cgroup", "total_rss {0}\ntotal_shmem {1}")],
)
def test_shared_memory_is_not_free(system, kind, stat):
    limit = "memory.max" if kind == "cgroup2" else "memory.limit_in_bytes"
    system(
        "0::/" if kind == "cgroup2" else "4:memory:/",
        [("/", "all", kind, "memory")],
        {f"all/{limit}": 200 * MB, "all/memory.stat": stat.format(50 * MB, 120 * MB)},
    )
    assert control_groups.free_memory() == [30 * MB]


@pytest.mark.parametrize("minor", [11, 15])
def test_a_wheel_is_tagged_with_the_python_that_builds_it(minor, monkeypatch):
    given = {}
    setuptools = SimpleNamespace(Extension=lambda *_, **more: more, setup=given.update)
    monkeypatch.setitem(sys.modules, "setuptools", setuptools)
    monkeypatch.setitem(
        sys.modules, "Cython.Build", SimpleNamespace(cythonize=lambda all, **_: all)
    )
    monkeypatch.setattr(sys, "version_info", (3, minor, 0))
    monkeypatch.setattr("sysconfig.get_config_var", lambda name: None)
    runpy.run_path(str(Path(__file__).parents[2] / "setup.py"))
    assert given["options"]["bdist_wheel"] == {"py_limited_api": f"cp3{minor}"}
    assert given["ext_modules"][-1]["define_macros"] == [("Py_LIMITED_API", f"0x03{minor:02X}0000")]


def test_a_system_without_control_groups(system):
    assert control_groups.cores() == control_groups.free_memory() == []
    assert machine.usable_memory() > 100 * MB
    assert machine.usable_cores() >= 1


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="reads Linux's x86 flags"
)
def test_the_instruction_sets_are_those_that_the_system_lists():
    flags = set(Path("/proc/cpuinfo").read_text().split())
    has_avx2 = {"avx2", "fma"} <= flags
    has_avx512 = {f"avx512{part}" for part in ("f", "bw", "dq", "vl")} <= flags
    assert len(machine.instruction_sets()) == 1 + has_avx2 + has_avx512


@pytest.mark.skipif(
    "asan" in os.environ.get("LD_PRELOAD", ""), reason="the sanitizer takes the memory"
)
def test_a_dask_worker_s_limit_is_planned_for(tmp_path):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            memory_limit="800MB",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        with pytest.raises(er.TooLargeError, match=r"max_memory = \d+ MB"):
            er.critical_table("kruskal", [35] * 3, method="exact", executor=client)
        planned = er.critical_table("kruskal", [[26] * 3], executor=client)
    assert planned["method"].tolist() == ["spectral"]
