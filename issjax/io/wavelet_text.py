"""Wavelets as text: plain columns, and the files of interpretation and inversion programs."""

import os
import re
from typing import NamedTuple

import numpy as np

from issjax.errors import InputError
from issjax.io.tables import TIME, Column, Line, Table, numbered_lines, parse_table
from issjax.units import parse_unit

WANTED = "amplitude, or time and amplitude"
_AMPLITUDE = r"amp|value|wavelet|signature|pressure"
_COUNTER = r"^(sample|index|lag|n|i|no)\b"
_TIME_UNITS = np.array([1.0, 1e-3, 1e-6, 1e-9])
_EVEN = 0.05  # of a step, by which rounded times may stray

# Hampson-Russell's keys start with a tilde, and Petrel's are joined by hyphens.
_KEYS = {
    "interval": r"~SR|sampl(?:e|ing)[-_ ](?:rate|interval)|dt",
    "count": r"~NS|total samples|^length(?=: *\d+ *$)",
    "zero_sample": r"~TZ",  # counted from 1
    "first_index": r"index first sample",  # OpendTect's
    "first_time": r"wavelet-tfs",
}
_VALUE = r" *(?:[(\[](\w+)[)\]])?[\s:=,;]+([-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)\.? *([a-z]*)"
_END_OF_HEADER = r"(?i)\s*(EOH\s*$|~[A-Z]{2}\s|time zero sample)"


class Sampled(NamedTuple):
    amplitudes: np.ndarray
    interval: float  # seconds
    start: float | None  # the first sample's time in seconds; None if the file does not say


def read_text_wavelet(path: str | os.PathLike[str], dt: float) -> Sampled:
    """`dt` is the data's interval: the wavelet's unless it states one, and a guide to units."""
    lines = numbered_lines(path)
    for index, line in enumerate(lines):
        if re.search("(?i)landmark ascii wavelet", line.text):
            return _landmark(lines[index + 1 :], str(path), dt)
        if re.match(r'(?i)\s*"wavelet" *,.*,.*"time" *, *"\w+"', line.text):
            return _jason(lines[index:], str(path), dt)

    keys, body = _keys(lines, dt)
    words = [Line(number, word) for number, text in body for word in _words(text)]
    if len(words) == keys.get("count"):  # several amplitudes may share a line
        body = words
    table = parse_table(body, str(path), WANTED, f"{TIME}|{_AMPLITUDE}|{_COUNTER}")
    amplitudes, interval, start = _from_columns(table, keys.get("interval"), dt)
    _require_count(amplitudes, keys.get("count", len(amplitudes)), table.path)
    if "first_time" in keys:  # Petrel's column of times counts from the first sample
        start = keys["first_time"] * 1e-3
    elif "zero_sample" in keys:
        start = (1 - keys["zero_sample"]) * interval
    elif "first_index" in keys:
        start = keys["first_index"] * interval
    return Sampled(amplitudes, interval, start)


def _keys(lines: list[Line], dt: float) -> tuple[dict[str, float], list[Line]]:
    """What a header states, and the lines under it."""
    keys: dict[str, float] = {}
    first = 0
    for index, (_, text) in enumerate(lines):
        for name, key in _KEYS.items():
            if match := re.search(rf"(?i)(?:^[\s#%!*\"]*|[,;] *)(?:{key}){_VALUE}", text):
                value, unit = float(match[2].replace(",", ".")), match[1] or match[3]
                keys.setdefault(name, _interval(value, unit, dt) if name == "interval" else value)
                first = first if re.match(r"\s*[#%!*]", text) else index + 1
        if re.match(_END_OF_HEADER, text):
            first = index + 1
    return keys, lines[first:]


def _interval(value: float, unit: str, dt: float) -> float:
    """Seconds. Without a unit, it is the one that brings `value` nearest to the data's `dt`."""
    if not value > 0:
        return value
    if unit.lower() == "hz":
        return 1 / value
    if (named := parse_unit(unit)) and named.dimension == "time":
        return value * named.size
    return value * _TIME_UNITS[np.abs(np.log(value * _TIME_UNITS / dt)).argmin()]


def _three_numbers_and_samples(lines: list[Line], path: str) -> tuple[np.ndarray, np.ndarray]:
    words = [Line(number, word) for number, text in lines for word in _words(text)]
    table = parse_table(words, path, "three numbers of header, then the amplitudes")
    numbers = table.numbers(table.columns[0])
    if len(numbers) < 4:
        raise InputError(f"{path} ends before its first amplitude; export it again")
    return numbers[:3], numbers[3:]


def _words(text: str) -> list[str]:
    return text.split() if re.fullmatch(r"[-+.\deE\s]*", text) else [text]


def _landmark(lines: list[Line], path: str, dt: float) -> Sampled:
    (count, zero, step), amplitudes = _three_numbers_and_samples(lines, path)
    _require_count(amplitudes, count, path)
    # Most programs count time zero's sample from 1, but some from 0.
    from_zero = zero == 0 or _is_symmetric(amplitudes, round(zero))
    interval = _interval(step, "ms", dt)
    return Sampled(amplitudes, interval, -(zero if from_zero else zero - 1) * interval)


def _is_symmetric(amplitudes: np.ndarray, index: int) -> bool:
    reach = min(index, len(amplitudes) - 1 - index)
    part = amplitudes[index - reach : index + reach + 1]
    is_peak = index == np.abs(amplitudes).argmax()
    return reach > 0 and is_peak and np.abs(part - part[::-1]).max() < 1e-3 * np.abs(part).max()


def _jason(lines: list[Line], path: str, dt: float) -> Sampled:
    (start, step, count), amplitudes = _three_numbers_and_samples(lines[1:], path)
    _require_count(amplitudes, count, path)
    interval = _interval(step, re.findall(r"\w+", lines[0].text)[-1], dt)
    return Sampled(amplitudes, interval, start * interval / step if step else None)


def _require_count(amplitudes: np.ndarray, count: float, path: str) -> None:
    if len(amplitudes) != count:
        raise InputError(
            f"{path} holds {len(amplitudes)} samples and its header says {count:g}; export it again"
        )


def _from_columns(table: Table, stated: float | None, dt: float) -> Sampled:
    columns = table.columns
    if len(table.lines) == 1 or len(columns) == 1:
        amplitudes = np.concatenate([table.numbers(column) for column in columns])
        steps = np.diff(amplitudes)
        if len(steps) > 1 and np.ptp(steps) < 1e-3 * abs(steps[0]):
            raise InputError(
                f"{table.path} holds times but no amplitudes; add them as a second column"
            )
        return Sampled(amplitudes, dt if stated is None else stated, None)

    time, amplitude = _time_and_amplitude(table)
    times = table.numbers(time, thousands=False)
    amplitudes = table.numbers(amplitude)[np.argsort(times)]
    if (step := _step(times)) is None:
        steps = np.diff(np.sort(times))
        raise InputError(
            f"the times in {table.path} step by {steps.min():g} to {steps.max():g}; give them "
            "at one interval, and write decimals with a point"
        )
    unit = table.unit(time, "time", TIME)
    if not unit and step == 1 and re.search(_COUNTER, time.name):
        interval = stated or dt
        return Sampled(amplitudes, interval, times.min() * interval if times.min() < 0 else None)
    interval = step * unit if unit else stated or _interval(step, "", dt)
    if step == 1 and not (unit or stated or time.name or np.isclose(interval, dt, 1e-3, 0)):
        raise InputError(
            f"the first column of {table.path} steps by 1, and could be milliseconds or sample "
            "numbers; add a first line such as 'time (ms), amplitude' or 'sample, amplitude'"
        )
    return Sampled(amplitudes, interval, times.min() * interval / step)


def _time_and_amplitude(table: Table) -> tuple[Column, Column]:
    timed = [c for c in table.columns if c.unit and c.unit.dimension == "time"]
    time = table.find(TIME) or next(iter(timed), None) or table.find(_COUNTER)
    others = [column for column in table.columns if column is not time]
    named = [column for column in others if re.search(_AMPLITUDE, column.name)]
    if time and 1 in (len(others), len(named)):
        return time, (named or others)[0]
    if len(table.columns) > 2:
        raise InputError(f"{table.path} has {len(table.columns)} columns; give {WANTED}")
    first, second = table.columns
    is_reversed = _step(first.values) is None and _step(second.values) is not None
    return (second, first) if is_reversed else (first, second)


def _step(times: np.ndarray) -> float | None:
    """The interval of evenly spaced times in any order, or None."""
    step = np.ptp(times) / (len(times) - 1)
    strays = np.abs(np.sort(times) - times.min() - step * np.arange(len(times))).max()
    return float(step) if strays < _EVEN * step else None
