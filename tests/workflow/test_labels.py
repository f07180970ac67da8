import numpy as np
import pytest
import xarray as xr

from issjax import InputError
from issjax.workflow.inputs import unwrapped, wrapped_like

VALUES = np.arange(3 * 4 * 20, dtype=np.float32).reshape(3, 4, 20)
METRES, MILLISECONDS = 100.0 + 25 * np.arange(4), 200 + 4.0 * np.arange(20)


def gathers(offset="offset", time="twt", offsets=(METRES, {}), times=(MILLISECONDS / 1000, {})):
    coords = {"cdp": [7, 8, 9], offset: (offset, *offsets), time: (time, *times)}
    return xr.DataArray(VALUES, coords, ("cdp", offset, time))


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 1, 0), (0, 2, 1)])
@pytest.mark.parametrize(
    "array",
    [
        gathers(),
        gathers("Offset", "TWT"),
        gathers(offsets=(METRES / 0.3048, {"units": "ft"})),
        gathers(offsets=(METRES / 1000, {"units": "km"})),
        gathers("offset_ft", "time_ms", (METRES / 0.3048, {}), (MILLISECONDS, {})),
        gathers(times=(MILLISECONDS, {})),
        gathers(times=(MILLISECONDS, {"units": "msec"})),
        gathers(time="z", times=(MILLISECONDS / 1000, {"units": "second"})),
        gathers("channel").assign_coords(offset=("channel", METRES)),
    ],
)
def test_any_spelling_and_order_gives_the_same_gathers(array, order):
    array = array.transpose(*(array.dims[i] for i in order))
    found = unwrapped(array)
    np.testing.assert_array_equal(found.values, VALUES)
    np.testing.assert_allclose(found.offsets, np.tile(METRES, (3, 1)))
    assert (found.dt, found.t0) == (0.004, pytest.approx(0.2))
    assert found.places["cdp"].ravel().tolist() == [7] * 4 + [8] * 4 + [9] * 4
    assert wrapped_like(array, found.values).identical(array)


def test_the_callers_dt_tells_milliseconds_from_sample_numbers():
    array = gathers(times=(200 + np.arange(20), {}))
    assert unwrapped(array).dt is None
    assert unwrapped(array, 0.001).t0 == pytest.approx(0.2)
    assert unwrapped(array, 0.004).t0 == 0


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (gathers(time="depth"), "traces in time"),
        (gathers(time="samples", times=(MILLISECONDS, {"units": "m"})), "traces in time"),
        (gathers(offsets=(METRES / 5, {"units": "degrees"})), "angle gathers"),
        (gathers(offsets=(METRES, {"units": "stations"})), "m, ft or km"),
    ],
)
def test_labels_that_cannot_serve(array, message):
    with pytest.raises(InputError, match=message):
        unwrapped(array)
