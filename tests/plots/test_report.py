"""The report in a real browser: what is on the screen, after keys and mouse."""

import base64
import io
import json
import os
import re
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.image import imread

import issjax
from issjax.cli import main
from issjax.fitting.stacking_velocity import stacking_velocity
from issjax.geometries.modes import geometry_for
from issjax.plots.report.samples import packed
from issjax.workflow.inputs import survey_of
from issjax.workflow.outcome import Outcome
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.report import Background, write_report
from tests.files import write_segy
from tests.sections import C0, DT, SAMPLES, WAVELET, relative, shot, stack

MARKUP = "<script>document.title='run'</script><b>$content&amp;<!--"
NAME = "<img src=x onerror=alert(1)>$script.sgy"
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def content_of(path):
    text = Path(path).read_text("utf-8")
    return json.loads(re.search(r'application/json">(.*?)</script>', text)[1])


def unpacked(layer, samples):
    codes = np.frombuffer(zlib.decompress(base64.b64decode(layer["codes"])), np.int8)
    return layer["knee"] * np.sinh(layer["step"] * codes).reshape(-1, samples)


def layers_of(view, case=0):
    both = view["input"], view["cases"][case]["removed"]
    return [view["unit"] * unpacked(x, view["samples"]) for x in both]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def opened(browser):
    """Open a report. Afterwards its script must have raised nothing and fetched nothing."""
    page, faults = browser.new_page(viewport={"width": 1400, "height": 800}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("dialog", lambda dialog: (faults.append(dialog), dialog.dismiss()))
    page.on("request", lambda x: x.is_navigation_request() or faults.append(x.url))

    def open_page(path):
        page.goto(Path(path).as_uri())
        page.wait_for_selector("canvas[data-view]")
        return page

    yield open_page
    page.close()
    assert not faults


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    source = write_segy(folder / NAME, stack()[0], DT, text=MARKUP.encode(), cdp=np.arange(40) + 7)
    np.savetxt(folder / "wavelet.txt", 1e3 * WAVELET)
    flags = "--wavelet", folder / "wavelet.txt", "--report", folder / "qc.html"
    with pytest.raises(SystemExit, match="0"):
        main(["demultiple", *map(str, (source, folder / "out.sgy", *flags))])
    return folder / "qc.html"


def pointed_at(page, across, down):
    """The CDP and the time under a place on the canvas, and that place in the page's pixels."""
    box = page.locator("canvas").bounding_box()
    x, y = box["x"] + across * box["width"], box["y"] + down * box["height"]
    page.mouse.move(x, y)
    cdp, time = re.match(r"CDP (\d+) +(\S+) s", page.inner_text("#readout")).groups()
    return int(cdp), float(time), x, y


def trace_on_screen(page):
    """The CDP at one column of pixels, and their times and darkness from -1 to 1."""
    (cdp, first, x, top), (_, last, _, bottom) = (pointed_at(page, 0.1, y) for y in (0.1, 0.85))
    column = imread(io.BytesIO(page.screenshot()))[round(top) : round(bottom), round(x), 0]
    return cdp, np.linspace(first, last, len(column)), 1 - 2 * column


def test_the_screen_shows_multiples_input_and_result_in_turn(opened, report):
    page, (data, primaries) = opened(report), stack()
    stages = {"3": data - primaries, "1": data, " ": primaries}
    for key in "b-":  # all at one gain, and unclipped
        page.keyboard.press(key)
    for key in stages:
        page.keyboard.press(key)
        cdp, times, darkness = trace_on_screen(page)
        errors = {}
        for other, traces in stages.items():
            truth = np.interp(times, DT * np.arange(SAMPLES), traces[cdp - 7])
            errors[other] = 1 - np.corrcoef(truth, darkness)[0, 1]
        assert min(errors, key=errors.get) == key and errors[key] < 0.1, errors


def test_keys_and_mouse_zoom_pan_flip_and_change_the_gain(opened, report):
    page = opened(report)

    def seen():
        return pointed_at(page, 0.4, 0.85)[1] - pointed_at(page, 0.4, 0.1)[1]

    def drag(x, y, right, down):
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + right, y + down)
        page.mouse.up()

    whole, quiet = seen(), np.abs(trace_on_screen(page)[2]).mean()
    page.keyboard.press("+")
    assert np.abs(trace_on_screen(page)[2]).mean() > 1.1 * quiet

    cdp, time, x, y = pointed_at(page, 0.3, 0.3)
    page.mouse.wheel(0, -360)
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert pointed_at(page, 0.3, 0.3)[:2] == pytest.approx((cdp, time), abs=2 * DT)
    assert seen() < 0.5 * whole

    drag(x, y, 0, -100)
    assert pointed_at(page, 0.3, 0.3)[1] > time + 0.05
    assert page.get_attribute("#result", "aria-pressed") == "true"
    page.mouse.click(x, y)
    assert page.get_attribute("#input", "aria-pressed") == "true"

    page.keyboard.press("0")
    assert seen() == pytest.approx(whole)
    page.keyboard.down("Shift")
    drag(x, y, 200, 150)
    assert time < pointed_at(page, 0.4, 0.1)[1] < time + 0.05 and seen() < 0.3 * whole


def test_names_and_headers_stay_text(opened, report):
    page = opened(report)
    page.click("nav >> text=Parameters")
    assert page.title().startswith(NAME) and NAME in page.inner_text("#messages")
    assert MARKUP in page.inner_text("#header")
    assert not page.locator("img, b").count()


def visit_every_view(page):
    names = page.locator("#view option").all_inner_texts()
    for name in names:
        page.select_option("#view", label=name)
        page.wait_for_selector(f'canvas[data-view="{name}"]')
        for key in "3sw.tzw":
            page.keyboard.press(key)
    return names


def test_gathers_are_stacked_with_their_primaries_flat(opened, tmp_path):
    offsets, data, primaries = shot()
    known = {"c0": C0, "wavelet": WAVELET}
    result = issjax.demultiple(np.array([data] * 5), dt=DT, offsets=offsets, **known)
    result.report(tmp_path / "qc.html")
    names = visit_every_view(opened(tmp_path / "qc.html"))
    assert names == ["4 of 5 gathers", "Nearest offsets", "NMO stack", "Autocorrelations"]
    stacked, removed = (x[0] for x in layers_of(content_of(tmp_path / "qc.html")["views"][2]))
    # The layers' two-way times. Without moveout, the far offsets would smear these events.
    events = np.round(np.cumsum([400 / 1500, 420 / 1650, 560 / 1550]) / DT).astype(int)
    assert ((stacked - removed)[events] / primaries[0, events] > 0.4).all()
    assert (stacked - removed)[135:180].std() < 0.5 * stacked[135:180].std()


@pytest.mark.parametrize("shape", [(SAMPLES,), (2, 2, SAMPLES)])
def test_silence_makes_a_report_that_says_so(opened, tmp_path, shape):
    issjax.demultiple(np.zeros(shape), dt=DT).report(tmp_path / "qc.html")
    page = opened(tmp_path / "qc.html")
    assert len(visit_every_view(page)) == (2 if len(shape) == 1 else 5)
    assert "Nothing was removed" in page.inner_text("#verdict")


@pytest.mark.parametrize("shape", [(200_000, 1500), (500, 500, 900), (50, 200_000)])
def test_a_huge_survey_of_noise_fits_in_ten_megabytes(tmp_path, shape):
    def outputs(traces):
        return np.random.default_rng(0).standard_normal((2, len(traces), shape[-1]), np.float32)

    survey, mode = survey_of(shape, 0.004, 0, None, None, None)
    pipeline = Pipeline(issjax.Parameters(dt=0.004, mode=mode), geometry_for(mode, survey))
    write_report(tmp_path / "qc.html", Outcome(pipeline, outputs), None, Background())
    assert (tmp_path / "qc.html").stat().st_size < 7e6  # a scan and a well take under 3 MB


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.integers(0, 99), st.floats(0, 3))
def test_a_byte_keeps_weak_samples_and_zeros(seed, decades):
    noise = np.random.default_rng(seed).normal(size=(5, 400))
    traces = noise * 10 ** -np.linspace(0, decades, 400)
    traces[:, :20] = 0
    restored = unpacked(packed(traces), 400)
    assert not restored[:, :20].any()
    assert relative(restored[:, -40:], traces[:, -40:]) < 0.04


def test_semblance_finds_the_velocities_of_three_hyperbolas():
    times, offsets = DT * np.arange(SAMPLES), 25.0 * np.arange(48)
    events = {0.5: 1700, 0.9: 2100, 1.3: 2500}
    lags = [times - np.hypot(t0, offsets[:, None] / v) for t0, v in events.items()]
    gather = sum(np.exp(-((40 * x) ** 2)) * np.cos(120 * x) for x in lags)
    gather += 0.2 * np.random.default_rng(0).normal(size=gather.shape)
    picks = stacking_velocity([gather], [offsets], DT, C0)
    assert np.interp(list(events), *picks.T) == pytest.approx(list(events.values()), rel=0.05)


def test_a_report_must_be_named_as_a_web_page():
    with pytest.raises(issjax.InputError, match=r"end its name in \.html"):
        issjax.demultiple(np.zeros(SAMPLES), dt=DT).report("qc.png")
