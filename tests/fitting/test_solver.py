"""The solver, on predictions simple enough to have a known answer."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from issjax.fitting.estimate import Estimate, Problem
from issjax.fitting.gauss_newton import Step, stepped
from issjax.fitting.misfit import Whitening
from issjax.fitting.model import Model, Term
from issjax.fitting.solver import admitted, fitted, settled
from issjax.prediction import Prediction

PERIOD = 8.0
START = Model.of(np.ones(1), 0.004)
TERMS = [Term("strength", 0.5, {"log_strength": 1.0}), Term("gain", 0.5, {"gain": 1.0})]
TIMES = np.linspace(-1, 1, 400)


def sections(seed, count):
    white = np.random.default_rng(seed).normal(size=(count, 40, len(TIMES)))
    return gaussian_filter1d(white, 1.0).astype("f4")


def problem_of(seed, log_strength, gain=0.0):
    """Multiples a third as strong as the primaries."""
    primaries, shape = sections(seed, 2)

    def multiples(log_strength, gain):
        return 0.3 * shape * np.exp(log_strength + gain * TIMES)

    def predict(model):
        traces = multiples(model.log_strength, model.gain)
        return Prediction(traces.astype("f4"), True, 0.0, np.zeros(1))

    data = (primaries + multiples(log_strength, gain)).astype("f4")
    return Problem(data, predict, Whitening(data, data != 0, PERIOD), 0, 0.0)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_strength_and_admits_a_gain_only_where_there_is_one(seed):
    for gain in 0.0, 0.8:
        start = Estimate.at(problem_of(seed, 0.5, gain), START, TERMS, ["strength"])
        fit = admitted(settled(start), ["gain"])
        assert fit.found and ("gain" in fit.free) == bool(gain)
        assert (fit.model.log_strength, fit.model.gain) == pytest.approx((0.5, gain), abs=0.12)


@pytest.mark.parametrize("seed", range(3))
def test_a_step_that_assumed_too_much_curvature_is_lengthened(seed):
    start = Estimate.at(problem_of(seed, 0.3), START, TERMS, ["strength"])
    nearby = replace(start, weights=np.array([0.01, 0]))
    slope = (start.cost(start) - start.cost(nearby)) / 0.01
    short = Step(start.free, np.array([0.1]), change=0.1, gain=slope * 0.1 / 2, complexity=0.0)
    assert stepped(start, short).model.log_strength == pytest.approx(0.3, abs=0.08)


def test_a_start_that_has_been_predicted_is_not_predicted_again():
    problem, tried = problem_of(0, 0.5, 0.8), []

    def predict(model):
        tried.append(model)
        return problem.predict(model)

    start = Estimate.at(replace(problem, predict=predict), START, TERMS, ["strength"])
    assert start.gained > 0
    fitted([start], ["gain"])
    assert len(tried) > 5 and tried.count(START) == 1


@pytest.mark.parametrize(("length", "is_last"), [(1e-3, True), (0.3, False)])
def test_a_step_that_the_data_cannot_tell_from_none_is_the_last(length, is_last):
    start = Estimate.at(problem_of(0, 0.5), START, TERMS, ["strength"])
    moved = stepped(start, Step(start.free, np.array([length]), 0.5, 1e9, 0.0))
    assert moved.model.log_strength > 0 and moved.is_settled == is_last


def test_multiples_that_are_not_in_the_data_are_not_found():
    problem = problem_of(0, -math.inf)
    assert not settled(Estimate.at(problem, START, TERMS, ["strength"])).found
