"""Accelerators and control groups are mocks."""

from types import SimpleNamespace

import pytest

from issjax import InputError, hardware


@pytest.mark.parametrize(
    ("own", "limits"),
    [
        ("0::/slurm/job_7/step_0/task_1", {"slurm/job_7/memory.max": 2000}),
        ("0::/slurm/job_7", {"slurm/job_7/memory.max": "max", "memory.max": 2000}),
        ("5:cpu:/x\n4:memory:/slurm/job_7/step_0", {"memory/slurm/memory.limit_in_bytes": 2000}),
    ],
)
def test_memory_is_limited_by_any_group_above_this_process(tmp_path, monkeypatch, own, limits):
    for name, text in (limits | {"own": own, "slurm/job_8/memory.max": 1000}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(hardware, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(hardware, "CGROUP_ROOT", tmp_path)
    assert hardware.memory() == 2000


@pytest.mark.parametrize(("allowed", "cleared"), [(1000, True), (10_000, False), (None, False)])
def test_programs_are_dropped_before_memory_mappings_run_out(
    tmp_path, monkeypatch, allowed, cleared
):
    (tmp_path / "maps").write_text("a mapping\n" * 900)
    if allowed:  # other systems than Linux have no such file
        (tmp_path / "most").write_text(f"{allowed}\n")
    monkeypatch.setattr(hardware, "OWN_MAPPINGS", tmp_path / "maps")
    monkeypatch.setattr(hardware, "MOST_MAPPINGS", tmp_path / "most")
    calls = []
    monkeypatch.setattr(hardware.jax, "clear_caches", lambda: calls.append(True))
    hardware.make_room_for_programs()
    assert bool(calls) == cleared


@pytest.mark.parametrize(
    ("platform", "gigabytes", "scale"), [("cpu", 64, 1), ("gpu", 3, 8), ("tpu", 12, 32)]
)
def test_batches_follow_the_platform_and_its_memory(monkeypatch, platform, gigabytes, scale):
    statistics = {"bytes_limit": gigabytes * 10**9}
    device = SimpleNamespace(platform=platform, memory_stats=lambda: statistics)
    monkeypatch.setattr(hardware, "working_devices", lambda: [device])
    assert hardware.batch_scale() == scale
    monkeypatch.setenv("ISSJAX_BATCH_SCALE", "0")
    with pytest.raises(InputError, match="ISSJAX_BATCH_SCALE"):
        hardware.batch_scale()
