"""Zarr to Zarr on two local workers, each capped at less memory than the cube takes."""

import resource
import tempfile
from pathlib import Path

import dask.array
import numpy as np
import xarray
from distributed import Client, LocalCluster

import issjax

DT, SHAPE, CHUNKS = 0.001, (256, 256, 6000), (32, 32, 6000)
MEMORY_CAP = 1.2e9
"""Bytes for each worker. dask kills one that passes it."""


def main() -> None:
    wavelet = np.asarray(issjax.modelling.ricker(8, DT))
    record = {"dt": DT, "samples": SHAPE[-1], "wavelet": wavelet}
    model = issjax.modelling.trace([0.4, -0.4], [0.5, 1.2], **record)
    given = {"dt": DT, "wavelet": wavelet, "epsilon": 0.15, "band": (0, 24), "water_level": 0.0001}
    given |= {"method": "attenuator", "subtraction": "direct", "max_change": 1.0}
    cube = dask.array.broadcast_to(np.asarray(model.data), SHAPE, CHUNKS)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
        local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
        workers = LocalCluster(n_workers=2, threads_per_worker=1, memory_limit=MEMORY_CAP, **local)
        with workers, Client(workers) as client:
            xarray.DataArray(cube, dims=("iline", "xline", "twt"), name="data").to_zarr(
                folder / "in"
            )
            held = xarray.open_zarr(folder / "in")["data"]
            issjax.demultiple(held, **given).multiples.to_zarr(folder / "out")
            peak = max(client.run(peak_bytes).values())
        corner = xarray.open_zarr(folder / "out")["data"][-1, -1].values
    expected = issjax.demultiple(np.asarray(model.data), **given).multiples
    error = np.linalg.norm(corner - expected) / np.linalg.norm(expected)
    print(
        f"a cube of {cube.nbytes / 1e9:.2f} GB: workers capped at {MEMORY_CAP / 1e9:.2f} GB took "
        f"at most {peak / 1e9:.2f} GB; the last trace is {error:.0e} from its result alone"
    )


def peak_bytes() -> int:
    """Of the process that calls it, on Linux."""
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":  # workers are spawned, and import the main module again
    main()
