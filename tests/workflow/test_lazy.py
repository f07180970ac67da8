"""Arrays that dask holds. The cluster is two local processes on loopback, without a dashboard."""

import dask
import dask.array
import numpy as np
import pytest
import xarray
from dask.callbacks import Callback
from distributed import Client, LocalCluster

import issjax
from issjax.geometries import cube
from issjax.workflow.pipeline import Pipeline, Processed
from tests.sections import DT, WAVELET, relative

KNOWN = {"wavelet": WAVELET, "epsilon": 0.09, "method": "attenuator", "band": (0, 40)}
KNOWN |= {"water_level": 0.01, "max_change": np.inf}
MATCHED = {"subtraction": "matched", "filter_length": 0, "window": (1, 0.3), "sigma": 1e-3}
MATCHED |= {"level": 1e-3, "norm": "l2"}


def layered(inlines, crosslines, samples=100):
    slope = np.add.outer(np.linspace(0, 0.03, inlines), np.linspace(0, 0.02, crosslines))
    times = np.array([0.15, 0.32]) + slope[..., None] * [0, 1]
    model = issjax.modelling.trace([0.4, -0.4], times, dt=DT, samples=samples, wavelet=WAVELET)
    return np.asarray(model.data)


def labelled(values):
    times = {"twt": ("twt", DT * np.arange(values.shape[-1]), {"units": "s"})}
    return xarray.DataArray(values, times, ("iline", "xline", "twt"), name="amplitude")


def refuse_to_compute(*_, **__):
    pytest.fail("samples were read")


def test_overlapping_tiles_give_the_whole_cube_and_read_nothing_until_asked(monkeypatch):
    data = layered(40, 30) + 1e-3 * np.random.default_rng(0).normal(size=(40, 30, 100)).astype("f4")
    whole = issjax.demultiple(data, dt=DT, **KNOWN, **MATCHED)
    monkeypatch.setattr(cube, "SAMPLES_IN_CHUNK", 1)
    held = labelled(data).chunk({"iline": 7, "xline": 16, "twt": 50}).transpose("twt", ...)
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = issjax.demultiple(held, parameters=whole.parameters)
    assert (lazy.multiples.dims, lazy.multiples.chunks) == (held.dims, held.chunks)
    assert sum("_process" in str(key) for key in lazy.multiples.data.dask) >= 4
    primaries, multiples = dask.compute(lazy.primaries, lazy.multiples, scheduler="sync")
    assert relative(multiples.transpose(..., "twt").values, whole.multiples) < 1e-3
    assert relative((primaries + multiples).values, held.values) < 1e-6


def test_choices_are_made_on_a_sample_and_nan_is_named_when_it_is_met():
    data = layered(1, 60)[0].copy()
    given = KNOWN | {"subtraction": "direct", "epsilon": None}
    expected = issjax.demultiple(data, dt=DT, **given).parameters
    lazy = issjax.demultiple(dask.array.from_array(data, (25, 40)), dt=DT, **given)
    assert lazy.parameters == expected
    assert lazy.plot().axes
    data[1, 7] = np.nan
    lazy = issjax.demultiple(dask.array.from_array(data, (25, 40)), parameters=expected)
    with pytest.raises(issjax.InputError, match=r"1 NaN .* index \[1, 7\]"):
        lazy.multiples.compute(scheduler="sync")


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_zarr_to_zarr_on_a_cluster_of_two_workers(tmp_path, monkeypatch):
    data, given = layered(40, 30), KNOWN | {"subtraction": "direct"}
    labelled(data).chunk({"iline": 16, "xline": 16}).to_zarr(tmp_path / "in.zarr")
    held = xarray.open_zarr(tmp_path / "in.zarr").amplitude
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}  # where it serves metrics
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster):
        issjax.demultiple(held, **given).multiples.to_zarr(tmp_path / "out.zarr")
    written = xarray.open_zarr(tmp_path / "out.zarr").amplitude.values
    assert relative(written, issjax.demultiple(data, dt=DT, **given).multiples) < 1e-4


def test_only_a_few_chunks_are_held_at_a_time(monkeypatch):
    def unchanged(self, piece, data, wanted):
        return Processed(dict.fromkeys(wanted, data), 0)

    monkeypatch.setattr(Pipeline, "process", unchanged)
    monkeypatch.setattr(cube, "SAMPLES_IN_CHUNK", 1)
    data = dask.array.random.default_rng(0).random((480, 45, 100), chunks=(16, 16, 100))
    held = []

    def note(key, result, graph, state, worker):
        held.append(sum(getattr(x, "nbytes", 0) for x in state["cache"].values()))

    result = issjax.demultiple(data, dt=DT, subtraction="direct", **KNOWN).primaries
    with Callback(posttask=note):
        total = result.sum().compute(scheduler="sync")
    assert total == pytest.approx(data.sum().compute(scheduler="sync"))
    assert max(held) < data.nbytes / 3
