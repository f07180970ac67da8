"""A well tie on a gained, absorbing and noisy section, and the multiples that it lets us remove.

`python -m experiments.well [LOG.las]`. The sonic is made to drift by 4%, and its top is cut off.
"""

import sys

import numpy as np

import issjax
from experiments.figures import decibels, save, table
from experiments.well_log import DT, misfit_db, noise_like, section, well_log
from issjax.fitting.spectrum import estimate_spectrum
from issjax.fitting.well import tie_log
from issjax.fitting.well_log import TimedLog
from issjax.transforms.recording import Recording
from issjax.workflow.choosing.well import TieFigure

GAIN, Q, SCALE, NOISE, DRIFT = 1.5, 100.0, 2500.0, 0.1, 1.04


def main(path: str | None = None) -> None:
    log, wavelet = well_log(path), SCALE * np.asarray(issjax.modelling.ricker(28, DT))
    model = section(log, wavelet)
    recording = Recording.of(model.data.shape[1], dt=DT, gain=GAIN, q=Q, wavelet=wavelet)
    clean, synthetic = np.asarray(recording.apply(np.array([model.data, model.synthetic])))
    noise = noise_like(clean, wavelet, NOISE)
    data, middle = clean + noise, len(clean) // 2
    measured = log[len(log) // 10 :] * [DRIFT, 1, 1]

    tie = tie_log(TimedLog.of(measured), data[middle], estimate_spectrum(data, dt=DT))
    if tie is None:
        raise issjax.InputError(f"{path} is too short to tie")
    scale = np.linalg.norm(tie.wavelet) / np.linalg.norm(wavelet)
    found = [
        ("P", f"{tie.gain:.2f}", f"{GAIN:g}"),
        ("Q", f"{tie.q:.0f}", f"{Q:g}"),
        ("wavelet's scale at time zero", f"{scale:.2f}", "1"),
    ]
    table("tie", ("the tie's", "found", "true"), found)
    sections = {"the input": data}
    for name, known in {
        "nothing given": {},
        "the well given": {"well": measured, "well_trace": middle + 1},
        "wavelet, gain and Q given": {"wavelet": wavelet, "gain": GAIN, "q": Q},
    }.items():
        sections[name] = np.asarray(issjax.reflectivity(data, dt=DT, **known))
    rows = [(name, decibels(misfit_db(x, synthetic))) for name, x in sections.items()]
    table("well", ("section", "error"), rows)
    save(TieFigure(tie, middle + 1)(), "well")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:2])
    except issjax.InputError as error:
        sys.exit(str(error))
