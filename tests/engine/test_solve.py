"""The solver, on equations with known solutions. Kernels run here as plain Python."""

import math
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import epigames as eg
from epigames.engine.solve import Problem, System, solve
from epigames.engine.stepper import Work, advance_steps, fit_quartic, step


def logistic(t, y, rate, dy):
    dy[0] = rate * math.cos(t) * y[0] * (1 - y[0])


def exact(t):
    return 1 / (1 + 4 * np.exp(-2 * np.sin(t)))


def first(t, y, parameters, out):
    out[0] = y[0]


def problem(derivative, parameters, start, tolerance=1e-10):
    system = System(derivative, first, partial(advance_steps, derivative, first))
    system.__dict__["for_scipy"] = derivative, first
    return Problem(system, parameters, np.array(start), *np.full((2, len(start)), tolerance), watched=1)


def fixed_steps(count, begin, length):
    """The error at the end, the error inside the last step, and that step's own estimate."""
    work = Work(np.array([exact(begin)]), np.zeros(1), np.ones(1), np.zeros((7, 1)), np.zeros(1))
    poly, h, end = np.zeros((5, 1)), length / count, begin + length
    for t in begin + h * np.arange(count):
        estimate = step(logistic, 2, work, t, h, fresh=True)
        fit_quartic(work, h, poly)
        work.y[:] = work.trial
    return abs(work.y[0] - exact(end)), abs(np.polyval(poly[::-1, 0], 0.4) - exact(end - 0.6 * h)), estimate


def test_the_method_converges_at_order_5():
    assert math.log2(fixed_steps(80, 0, 3)[0] / fixed_steps(160, 0, 3)[0]) == approx(5, abs=0.2)


@pytest.mark.parametrize("which", [1, 2], ids=["dense output", "error estimate"])
def test_the_local_error_of_the_order_4_parts_falls_at_order_5(which):
    assert math.log2(fixed_steps(1, 0.5, 0.02)[which] / fixed_steps(1, 0.5, 0.01)[which]) == approx(5, abs=0.2)


def test_samples_peak_and_end_are_those_of_the_true_solution():
    times = np.linspace(0, 4, 9)
    solution = solve(problem(logistic, 2, [0.2]), 0, 4.321, times)
    assert_allclose(solution.samples[:, 0], exact(times), atol=1e-9)
    assert solution.final[0] == approx(exact(4.321), abs=1e-9)
    assert solution.peaks[0] == approx(exact(math.pi / 2), abs=1e-9)
    assert solution.peak_times[0] == approx(math.pi / 2, abs=1e-5)


@pytest.mark.parametrize("top", [0.31, 1.07, 2.9])
def test_a_peak_at_a_kink_is_found(top):
    def tent(t, y, parameters, out):
        out[0] = min(1 + 3 * (y[0] - top), 1 - (y[0] - top))

    def clock(t, y, parameters, dy):
        dy[0] = 1.0

    system = System(clock, tent, partial(advance_steps, clock, tent))
    found = solve(problem(clock, None, [0.0])._replace(system=system), 0, 4, np.empty(0))
    assert (found.peaks[0], found.peak_times[0]) == approx((1, top), abs=1e-4)


def test_a_stiff_problem_goes_to_the_stiff_solver(monkeypatch):
    def relaxing(t, y, rate, dy):
        dy[0] = rate * (math.sin(t) - y[0]) + math.cos(t)

    monkeypatch.setattr("epigames.engine.solve.BATCH", 200)
    solution = solve(problem(relaxing, 1e8, [0.0]), 0, 3, np.arange(4))
    assert solution.stiff
    assert solution.final[0] == approx(math.sin(3), abs=1e-8)
    assert_allclose(solution.samples[:, 0], np.sin(np.arange(4)), atol=1e-6)


def blow_up(t, y, parameters, dy):
    dy[0] = float(y[0]) * float(y[0])


def undefined_after_1(t, y, parameters, dy):
    dy[0] = 1.0 if t < 1 else math.nan


@pytest.mark.parametrize("derivative", [blow_up, undefined_after_1])
def test_a_failure_gives_no_numbers(derivative):
    with pytest.raises(eg.ComputationError, match="could not get past day 1:"):
        solve(problem(derivative, None, [1.0]), 0, 2, np.arange(3))


def test_a_peak_at_the_start_is_kept_when_the_first_steps_are_rejected():
    def decay(t, y, rate, dy):
        dy[0] = -rate * y[0]

    found = solve(problem(decay, 1e4, [1.0]), 0, 0.002, np.empty(0))
    assert (found.peaks[0], found.peak_times[0]) == (1, 0)
