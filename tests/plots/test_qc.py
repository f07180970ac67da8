import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from issjax import InputError
from issjax.plots import draw_section, percentile_clip, qc_figure, save
from tests.files import noise


def test_panels_share_one_clip_unless_faint_and_spectra_are_relative_to_the_input():
    data = 1e12 * np.sin(2 * np.pi * 25 * 0.004 * np.arange(200)) * np.ones((3, 1))
    *sections, spectra = qc_figure(data, 0.9 * data, 0.004, t0=1.0).axes[:4]
    assert sections[2].get_title().endswith("gain 5")
    assert "gain" not in qc_figure(data, 0.5 * data, 0.004).axes[2].get_title()
    for axes, share, gain in zip(sections, [1, 0.9, 0.1], [1, 1, 5], strict=True):
        (image,) = axes.images
        np.testing.assert_allclose(image.get_array(), share * data.T, atol=1)
        assert image.get_clim() == (-percentile_clip(data) / gain, percentile_clip(data) / gain)
        assert axes.get_ylim() == pytest.approx((1.798, 0.998))
    frequencies, decibels = spectra.lines[2].get_data()
    assert (frequencies[decibels.argmax()], decibels.max()) == pytest.approx((25, -20))


def test_a_tiny_share_is_not_shown_as_zero():
    data = noise(3, 200).astype(float)
    title = qc_figure(data, 0.999 * data, 0.004).axes[2].get_title()
    assert title.startswith("Removed (0.0001% of the energy)")


def test_the_clip_ignores_mutes():
    assert percentile_clip(np.r_[np.zeros(10_000), np.arange(1, 102)], 50) == 51
    assert percentile_clip(np.zeros(5)) == 1


@pytest.mark.parametrize(
    ("dt", "time", "frequency"),
    [(0.004, "s", "Hz"), (1e-4, "ms", "kHz"), (2e-8, "µs", "MHz"), (1e-10, "ns", "GHz")],
)
def test_units_suit_the_sampling(dt, time, frequency):
    axes = qc_figure(noise(2, 500), noise(2, 500), dt).axes
    assert axes[0].get_ylabel() == f"Time ({time})"
    assert axes[3].get_xlabel() == f"Frequency ({frequency})"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("data", [noise(1), np.zeros((4, 1))])
def test_odd_data_and_titles_are_drawn(tmp_path, data):
    before = matplotlib.rcParams.copy()
    save(qc_figure(data, data, 0.004, title="$\\bad{$ 日本 \udcff\x07"), tmp_path / "qc.PNG")
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == [b"\x89PNG"]
    assert dict.__eq__(matplotlib.rcParams, before)


def test_positions_label_the_traces():
    axes = Figure().subplots()
    draw_section(axes, noise(3), 0.004, x=(-100, -300))
    assert axes.get_xlim() == (-50, -350)


def test_offsets_in_any_order_label_the_traces():
    axes = Figure().subplots()
    draw_section(axes, noise(4), 0.004, labels=[100, 212.5, 100, 212.5])
    assert axes.xaxis.get_major_formatter().format_ticks([0, 1, 2, 3]) == [
        "",
        "100",
        "212.5",
        "100",
    ]


def test_the_share_by_arrival_time_marks_the_zone_to_distrust():
    data = np.ones((2, 400))
    removed = 0.5 * data * (np.arange(400) >= 200)
    (arriving,) = [
        x for x in qc_figure(data, data - removed, 0.004).axes if x.get_title() == "Arriving"
    ]
    percent, times = arriving.lines[0].get_data()
    assert (percent[100], percent[300], times[300]) == pytest.approx((0, 25, 1.2), abs=0.01)


def test_refusals_leave_nothing(tmp_path):
    for name in ("qc.sgy", "missing/qc.png"):
        with pytest.raises(InputError, match="cannot"):
            save(Figure(), tmp_path / name)
    with pytest.raises(InputError, match="shapes"):
        qc_figure(noise(2), noise(3), 0.004)
    assert not list(tmp_path.iterdir())


def test_rounding_errors_about_zero_are_drawn_in_one_grey():
    image = draw_section(Figure().subplots(), np.array([[1e-6, -1e-6, 1.0]] * 2), 0.004, clip=1)
    above, below = image.to_rgba(np.array([1e-6, -1e-6]))
    assert tuple(above) == tuple(below)
