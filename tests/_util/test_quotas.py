"""The quotas of containers and batch jobs, on made-up control groups."""

import os
import subprocess
import sys

import pytest

from gsmar_pp._util import quotas
from gsmar_pp._util.arguments import resolve_jobs
from gsmar_pp._util.errors import MemoryLimitError
from gsmar_pp._util.memory import check_memory

GB = 10**9
JOB = "slurm/job_7"


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Of 64 cores, with those files under its control groups."""

    def set_up(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        quotas._core_quotas.cache_clear()
        quotas._granted_bytes.cache_clear()

    monkeypatch.setattr(quotas, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(quotas, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64))
    for name in (*quotas._GRANTED_CORES, "SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU"):
        monkeypatch.delenv(name, raising=False)
    yield set_up
    set_up("", {})


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        (
            f"0::/{JOB}/step",
            {f"{JOB}/cpu.max": "400000 100000", f"{JOB}/step/cpu.max": "max 100000"},
            4,
        ),
        ("0::/mine", {f"{JOB}/cpu.max": "400000 100000"}, 64),
        (
            "3:cpu,cpuacct:/docker/a",
            {"cpu/cpu.cfs_quota_us": 200000, "cpu/cpu.cfs_period_us": 100000},
            2,
        ),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_the_default_jobs_keep_to_the_quota(machine, membership, files, cores):
    machine(membership, files)
    assert (resolve_jobs(None), resolve_jobs(100)) == (cores, 100)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": GB}),
        (f"0::/{JOB}/step", {f"{JOB}/memory.max": GB, f"{JOB}/step/memory.max": "max"}),
        (f"2:cpu:/\n5:memory:/{JOB}", {f"memory/{JOB}/memory.limit_in_bytes": GB}),
    ],
)
def test_the_memory_limit_keeps_to_the_quota(machine, membership, files):
    machine(membership, files)
    check_memory(GB // 16, "")
    with pytest.raises(MemoryLimitError, match=r"is 0\.5 GB"):
        check_memory(GB // 16 + 1, "")


def test_a_grant_counts_where_nothing_enforces_it(machine, monkeypatch):
    machine("", {})
    for name, value in {
        "SLURM_CPUS_ON_NODE": "4",
        "SLURM_MEM_PER_CPU": "100",
        "NSLOTS": "x",
    }.items():
        monkeypatch.setenv(name, value)
    assert (resolve_jobs(None), quotas.available_bytes()) == (4, 400 * 2**20)


def test_a_limit_on_the_address_space_is_refused_by_name():
    code = """
import resource, gsmar_pp as gs
fit = gs.GSMAR(gs.example_data(), 1, gaussian=1).fit()
fit.forecast(1)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 400_000_000, resource.RLIM_INFINITY))
fit.forecast(12, jobs=1)
fit.forecast(12, n_paths=2_000_000, jobs=1)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "limit on this machine is 0.2 GB. Ask for fewer paths" in run.stderr.splitlines()[-1]
