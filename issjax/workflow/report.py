"""What goes into the report of a run: a few sections, the evidence and the parameters."""

import math
import os
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from issjax.geometries.horizons import NAMES as LIMITED
from issjax.geometries.horizons import follows_moveout
from issjax.geometries.views import View, views_of
from issjax.parameters import Parameters
from issjax.parameters.checks import shown
from issjax.parameters.table import DECLARED
from issjax.plots.report import embedded, write_page
from issjax.plots.report.sections import MOST_ROWS, Case, Horizon, Section, curve, rounded
from issjax.plots.shares import generated_percent
from issjax.workflow.evidence import Evidence, WindowEvidence
from issjax.workflow.outcome import Outcome
from issjax.workflow.ranking import Ranking
from issjax.workflow.stacking import nmo_stack
from issjax.workflow.trials import Trials

SHOWN_SAMPLES = 2_200_000
"""In all sections. At 2.7 bytes each they leave 4 MB of 10 for a scan, curves and figures."""
READ_SAMPLES = 2**22
"""The same before long traces are resampled, to bound the memory."""
MOST_COLUMNS = 2400
MOST_CHARACTERS = 20_000
"""Of the messages, and of the text header."""
WAVELET_POINTS, WAVELET_TAIL = 400, 0.01


@dataclass(frozen=True)
class Background:
    """What a run knows besides its outputs."""

    evidence: Evidence | None = None
    figures: Sequence[Any] = ()
    """Those of the `Choice`."""
    given: Collection[str] = ()
    """The parameters that were not chosen from the data."""
    messages: str = ""
    header: str = ""
    note: str = ""
    """Said beside every section."""
    trials: Trials | None = None


def report_views(outcome: Outcome) -> list[View]:
    """The traces that the report reads."""
    geometry = outcome.pipeline.geometry
    rows = min(geometry.samples, MOST_ROWS)
    most = min(MOST_COLUMNS, SHOWN_SAMPLES // rows, READ_SAMPLES // geometry.samples)
    return views_of(geometry.survey, outcome.written, most)


def write_report(
    path: str | os.PathLike[str], outcome: Outcome, ranking: Ranking | None, background: Background
) -> None:
    parameters = outcome.pipeline.parameters
    views = report_views(outcome)
    sections = [_section(outcome, view, views[0], background.note) for view in views]
    is_changed = any(x.cases[0].removed.any() for x in sections)
    shown_views = [x.content() for x in sections] + [sections[0].autocorrelation_content()]
    verdict = _verdict(background.evidence, shown_views[0]["cases"][0]["share"], is_changed)
    if background.trials:
        shown_views.insert(0, _scan_section(outcome, background.trials).content())
    windows = background.evidence.windows if background.evidence else ()
    content = {
        "title": outcome.title,
        "verdict": verdict,
        "views": shown_views,
        "windows": [_window(x) for x in windows],
        **_ranking(outcome, ranking, is_changed),
        "figures": [
            {"name": name.capitalize(), "picture": embedded(draw())}
            for name, draw in background.figures
        ],
        "parameters": _parameter_rows(parameters, background.given),
        "wavelet": _wavelet(parameters),
        "messages": background.messages[:MOST_CHARACTERS],
        "header": background.header[:MOST_CHARACTERS],
    }
    write_page(path, content)


def _section(outcome: Outcome, view: View, first: View, note: str) -> Section:
    geometry = outcome.pipeline.geometry
    if view.traces.ndim == 2:
        data, removed, how = nmo_stack(outcome, view, first)
        note = f"{how} {note}"
        horizons = _horizons(outcome, view.traces[:, 0], is_stacked=True)
    else:
        data, removed = outcome.working(view.traces)
        horizons = _horizons(outcome, view.traces)
    axes = geometry.dt, geometry.origin, view.labels, view.axis
    return Section(view.name, data, [Case(removed)], *axes, view.breaks, horizons, note)


def _scan_section(outcome: Outcome, trials: Trials) -> Section:
    geometry, view = outcome.pipeline.geometry, trials.view
    cases = [Case(x.removed, x.label, x.misfit) for x in trials.each]
    axes = geometry.dt, geometry.origin, view.labels, view.axis
    note = "One piece of the survey, run again with each value. All else is as in the job."
    horizons = _horizons(outcome, view.traces)
    return Section("Scan", trials.data, cases, *axes, view.breaks, horizons, note)


def _horizons(outcome: Outcome, traces: np.ndarray, is_stacked: bool = False) -> list[Horizon]:
    """The limits of generators, subevents, target and protected window, as `traces` show them."""
    parameters, reader = outcome.pipeline.parameters, outcome.pipeline.geometry.horizons
    horizons = []
    for name in parameters.given(*LIMITED):
        # Intercept times lie on no one curve of a gather, and are drawn at zero offset's time.
        is_curved = follows_moveout(parameters, name) and not is_stacked
        read = reader.as_recorded if is_curved else reader.at_zero_offset
        for end, times in zip(("top", "bottom"), read(parameters, name, traces), strict=True):
            if times is not None:
                horizons.append(Horizon(f"{name}, {end}", name, np.asarray(times)))
    return horizons


def _verdict(evidence: Evidence | None, share: str, is_changed: bool) -> str:
    removed = "Nothing was removed from the traces shown."
    if is_changed:
        removed = f"Removed from the traces shown: {share} of their energy."
    if evidence is None:
        return f"{removed} This run did not test for multiples."
    return f"{str(evidence)[0].upper()}{str(evidence)[1:]}. {removed}"


def _window(window: WindowEvidence) -> dict[str, Any]:
    names = "top", "bottom", "significance", "share_db"
    numbers = {name: float(getattr(window, name)) for name in names}
    finite = {name: x if math.isfinite(x) else 0 for name, x in numbers.items()}
    return finite | {"found": bool(window.found)}


def _ranking(outcome: Outcome, ranking: Ranking | None, is_changed: bool) -> dict[str, Any]:
    if ranking is None:
        reason = "Only internal multiples that the series predicted, on their own, are ranked."
        return {"intervals": [], "unranked": reason if is_changed else "Nothing was removed."}
    geometry = outcome.pipeline.geometry
    return {
        "intervals": [asdict(x) for x in ranking.intervals],
        "generated": curve(generated_percent(ranking.shares), geometry.origin, geometry.dt),
    }


def _parameter_rows(parameters: Parameters, given: Collection[str]) -> list[list[str]]:
    rows = []
    for name, value in parameters.given().items():
        declared = DECLARED[name]
        if parameters.uses(name):
            text = f"{shown(value, '.4g')} {declared.unit or ''}"
            if name == "wavelet":
                text = f"{np.shape(value)[-1]} samples"
            origin = "given" if name in given else "chosen"
            rows.append([name, text.strip()[:200], origin, declared.help])
    return rows


def _wavelet(parameters: Parameters) -> dict[str, Any] | None:
    """The wavelet without its faint tails; their mean, if traces have one each."""
    if parameters.wavelet is None or parameters.dt is None:
        return None
    wavelets = np.asarray(parameters.wavelet, float)
    wavelet = wavelets.reshape(-1, wavelets.shape[-1]).mean(0)
    peak, middle = np.abs(wavelet).max() or 1, len(wavelet) // 2
    loud = np.flatnonzero(np.abs(wavelet) > WAVELET_TAIL * peak)
    half = int(np.abs(loud - middle).max(initial=1))
    times = np.linspace(-half, half, WAVELET_POINTS + 1)
    values = np.sinc(times[:, None] + middle - np.arange(len(wavelet))) @ wavelet
    return {"values": rounded(values / peak, 3), "reach": half * parameters.dt, "peak": float(peak)}
