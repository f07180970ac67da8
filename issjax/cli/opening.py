"""From a file's headers to a survey for each component, checked before JAX is loaded."""

import warnings
from dataclasses import dataclass

import numpy as np

from issjax.cli.grouping import affords_line, grouping_of
from issjax.errors import InputError
from issjax.geometries.bins import covers_area, grid_of, measured_bin_size
from issjax.geometries.survey import Survey
from issjax.io.doubts import doubts_of_geometry
from issjax.io.gathers import classify, group, key_words
from issjax.io.geometry import HeaderGeometry
from issjax.io.identification import require_reflections_in_time
from issjax.io.layout import NPY
from issjax.io.locations import bin_words, places_of_traces
from issjax.io.offsets import float_offsets, offset_range, read_offsets, with_offsets
from issjax.io.reader import TraceFile
from issjax.io.samples import SAMPLE_FORMATS
from issjax.io.statics import pending_statics, station_heights, unapplied_statics
from issjax.parameters import Parameters
from issjax.parameters.checks import check_mode, check_record
from issjax.parameters.declaration import PRESTACK, Record
from issjax.units import FOOT

SHOT_KEY = "sx,sy"
BIN_KEY = "iline,xline"
FROM_COORDINATES = "coordinates"
FROM_HEADERS = FROM_COORDINATES, *SAMPLE_FORMATS

Offsets = str | tuple[float, float, float]
"""A file's name, one of `FROM_HEADERS`, or the first, the last and the step."""


@dataclass(frozen=True, eq=False)
class Component:
    """The traces of one kind of sensor, which are grouped, fitted and processed on their own."""

    code: int
    """Its `trid`."""
    file: TraceFile
    traces: np.ndarray
    """The index in the file of each of the survey's traces."""
    survey: Survey
    parameters: Parameters
    """As asked, with all that the headers decide."""
    kind: str
    """How it is treated, in words."""
    reason: str

    def read(self, indices: np.ndarray) -> np.ndarray:
        return self.file.read(self.traces[indices])


def read_headers(
    file: TraceFile, key: str | None, offsets: Offsets | None, ignore_trid: bool
) -> HeaderGeometry:
    """The header words of every trace, with what the flags say in their place."""
    headers = file.geometry(key_words(key))
    if ignore_trid:
        headers = headers.ignoring_trid()
    require_reflections_in_time(headers.words["trid"], file.name)
    if offsets is None:
        return headers
    if isinstance(offsets, tuple):
        return with_offsets(headers, offset_range(*offsets), file.name)
    if offsets in SAMPLE_FORMATS:
        return with_offsets(headers, float_offsets(headers, offsets, file.name), file.name)
    unit = FOOT if file.layout.said_feet else 1.0
    given = None if offsets == FROM_COORDINATES else read_offsets(offsets, unit)
    return with_offsets(headers, given, file.name)


def open_component(
    file: TraceFile,
    all_headers: HeaderGeometry,
    code: int,
    asked: Parameters,
    may_be_line: bool = False,
) -> Component:
    """If it `may_be_line`, shots over dip that are given no mode are predicted in 2D."""
    traces = all_headers.components[code]
    headers = all_headers.of(traces)
    if unread := set(key_words(asked.key)) - set(headers.words):
        raise InputError(
            f"only some components' parameters name {unread.pop()}; give all one --key"
        )
    check_record(asked, Record(file.dt, file.samples), file.name)
    for doubt in doubts_of_geometry(file, headers):
        warnings.warn(doubt, stacklevel=1)
    mode, reason = (asked.mode, "as asked") if asked.mode else suggested_mode(headers, asked.key)
    parameters = asked.filled(dt=file.dt, mode=mode)
    check_mode(parameters, file.name, reason)
    if headers.given_offsets is not None and mode != "1.5d":
        raise InputError(
            f"--offsets is for --mode 1.5d, and {file.name} is treated in {mode} {reason}; "
            "leave it out, or give --mode"
        )

    bins = None
    gathers: list[np.ndarray] = []
    if mode == "1d":
        kind = "a stack"
    elif mode == "cube":
        # In one order however the file is sorted, so that the same traces are sampled.
        bins = bins_of(headers, parameters.key)
        inlines, crosslines = grid_of(bins).shape
        order = np.lexsort(bins[::-1])
        traces, bins = traces[headers.live][order], bins[:, order]
        headers = all_headers.of(traces)
        kind = f"a stack of {inlines} inlines by {crosslines} crosslines"
    elif mode == "1.5d":
        parameters, gathers, kind, is_for_dip = grouping_of(file, traces, headers, parameters)
        is_free = may_be_line and is_for_dip and asked.mode is None
        if is_free and affords_line(headers, asked, file.samples):
            mode, kind = "2d", "a line of shots"
            reason = "since its beds dip and it is short; --mode 1.5d is quicker, and leaves more"
            parameters = asked.filled(dt=file.dt, mode=mode, key=SHOT_KEY)
            gathers = group(headers, SHOT_KEY)
    else:
        parameters = parameters.filled(key=SHOT_KEY)
        gathers = group(headers, parameters.key or None)
        kind = "a line of shots" if mode == "2d" else "shots over an area"

    cdp = headers.words["cdp"]
    survey = Survey(
        file.dt,
        file.samples,
        headers.t0,
        headers.offsets,
        headers.live,
        gathers=gathers,
        positions=headers.positions if headers.has_coordinates else None,
        bins=bins,
        bin_size=None if mode in PRESTACK else measured_bin_size(_midpoints(headers), bins),
        cdp=cdp if np.ptp(cdp[headers.live]) else None,
        shape=(file.count,),
        in_line=mode == "1.5d" and parameters.merge is not None and parameters.merge > 1,
        numbers=traces,
        places=places_of_traces(headers, bin_words(parameters.key)),
        **_statics(headers, parameters, file.name),
    )
    return Component(code, file, traces, survey, parameters, f"{kind} ({mode})", reason)


def _statics(headers: HeaderGeometry, parameters: Parameters, name: str) -> dict[str, np.ndarray]:
    """The survey's fields that `--statics` asks for. Without it, the user is told what there is."""
    if parameters.statics is None:
        if parameters.mode in PRESTACK and (unapplied := unapplied_statics(headers)):
            warnings.warn(f"{name} has {unapplied}", stacklevel=1)
        return {}
    if parameters.statics == "headers":
        fields = {"statics": pending_statics(headers)}
        absent = "no statics in bytes 99 to 102 that byte 103 does not give as applied"
    else:
        fields, absent = {"heights": station_heights(headers)}, "no relief in bytes 41 to 60"
    if not any(np.ptp(x[headers.live]) for x in fields.values()):
        warnings.warn(f"--statics changes nothing, since {name} has {absent}", stacklevel=1)
    return fields


def _midpoints(headers: HeaderGeometry) -> np.ndarray:
    """Each trace's x + iy in metres, or NaN where that is unknown."""
    points = places_of_traces(headers).get("x,y")
    if np.median(headers.words["counit"][headers.live]) > 1:  # angles, which need a projection
        ends = headers.positions if headers.has_coordinates else headers.positions[:1]
        midpoints = ends.mean(0)
    else:
        midpoints = np.nan if points is None else points @ [1, 1j] * headers.unit
    return np.where(headers.live, midpoints, np.nan)


def suggested_mode(headers: HeaderGeometry, key: str | None) -> tuple[str, str]:
    """The mode that the headers and the user's key point to, and why."""
    found = classify(headers, key)
    reason = f"since {found.reason}"
    if found.prestack:
        return "1.5d", reason
    if not key or len(key_words(key)) == 2:
        bins = bins_of(headers, key)
        repeated = bins.shape[1] - np.unique(bins, axis=1).shape[1]
        if covers_area(bins) and not repeated:
            return "cube", reason
        if covers_area(bins) and not key:
            reason += f", in file order since {repeated} traces repeat an inline and crossline"
    return "1.5d" if key else "1d", reason


def bins_of(headers: HeaderGeometry, key: str | None) -> np.ndarray:
    """The inline and crossline numbers of the live traces, `[2, trace]`."""
    is_volume = headers.layout.container == NPY and len(headers.layout.shape) == 3
    words = key_words(key or ("fldr,tracf" if is_volume else BIN_KEY))
    if len(words) != 2:
        raise InputError(
            f"--key is {key}, and a cube needs two header words; give those of its inline and "
            "crossline, such as 189,193"
        )
    return np.array([headers.words[word][headers.live] for word in words])
