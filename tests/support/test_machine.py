import math
import os

import pytest

from waveint.execution.process import Job, WorkerProcess
from waveint.support import cgroups, machine

V2 = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"
V1 = (
    "33 32 0:30 {top} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "34 32 0:31 {top} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 {top} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
)
TREES = {
    "no groups": ("", "", {}, math.inf, math.inf),
    "no limits": ("0::/", V2, {"cpu.max": "max 100000", "memory.max": "max"}, math.inf, math.inf),
    "a container": ("0::/", V2, {"cpu.max": "150000 100000", "memory.max": 900}, 1.5, 900),
    "a full one": ("0::/", V2, {"memory.max": 900, "memory.current": 950}, math.inf, 0),
    "a job": (
        "0::/slurm/job_7/step_0/task_0",
        V2,
        {
            "slurm/cpu.max": "800000 100000",
            "slurm/job_7/cpu.max": "300000 100000",
            "slurm/job_7/memory.max": 1000,
            "slurm/job_7/memory.current": 500,
            "slurm/job_7/memory.stat": "anon 300\nactive_file 50\ninactive_file 150",
            "slurm/job_7/step_0/task_0/memory.max": "max",
            "slurm/job_8/memory.max": 5,
        },
        3,
        700,
    ),
    "a container, version 1": (
        "4:memory:/docker/ab\n2:cpu,cpuacct:/docker/ab\n3:cpuset:/",
        V1.format(top="/docker/ab"),
        {
            "cpu,cpuacct/cpu.cfs_quota_us": 200000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": 800,
        },
        2,
        800,
    ),
    "a job, version 1": (
        "4:memory:/slurm/job_7/step_0\n2:cpu,cpuacct:/\n0::/",
        V1.format(top="/"),
        {
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "memory/slurm/job_7/memory.limit_in_bytes": 1000,
            "memory/slurm/job_7/memory.usage_in_bytes": 400,
            "memory/slurm/job_7/memory.stat": "inactive_file 0\ntotal_inactive_file 100",
            "memory/slurm/job_7/step_0/memory.limit_in_bytes": 9223372036854771712,
        },
        math.inf,
        700,
    ),
}


@pytest.mark.parametrize("name", TREES)
def test_control_groups_are_read(name, tmp_path):
    groups, mounts, limits, cores, memory = TREES[name]
    files = {f"sys/fs/cgroup/{path}": text for path, text in limits.items()}
    for path, text in (files | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{text}\n" if text else "")
    assert (cgroups.cpu_quota(tmp_path), cgroups.memory_left(tmp_path)) == (cores, memory)


def test_the_limits_reach_the_cores_and_the_memory(monkeypatch):
    monkeypatch.setattr(cgroups, "cpu_quota", lambda: 0.5)
    monkeypatch.setattr(cgroups, "memory_left", lambda: 1234)
    assert (machine.usable_cores(), machine.available_memory()) == (1, 1234)


def test_a_worker_limits_accelerate_too():
    with WorkerProcess() as worker:
        assert worker.call(Job.of(os.getenv, "VECLIB_MAXIMUM_THREADS")) == "1"
