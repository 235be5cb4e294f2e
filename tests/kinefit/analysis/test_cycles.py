"""Cycles at any events, and intervals whose width is known in closed form."""

import numpy as np
import pytest
from scipy.stats import ttest_ind

from kinefit import Estimate, InputError
from kinefit.analysis import angular_velocities, compare, cut_cycles
from kinefit.uncertainty import ErrorSource

TIMES = np.arange(401) / 100
OFFSET, GAIN = np.radians(5), 0.02


def squats(depths, own_offset=0.0):
    """One a second. All trials share an error of zero and one of gain, and each has an offset."""
    knee = np.radians(np.take(depths, TIMES.astype(int), mode="clip")) * np.sin(np.pi * TIMES) ** 2
    estimate = Estimate("test", TIMES, angles={"knee": knee}, angles_std={"knee": 0 * TIMES})
    return estimate.with_errors(
        ErrorSource("zero", "zero", angles={"knee": OFFSET}),
        ErrorSource("gain", "skin", angles={"knee": GAIN * knee}),
        ErrorSource("drift", "noise", angles={"knee": np.radians(own_offset)}, memory=np.inf),
    )


def test_an_offset_widens_a_peak_and_not_a_range():
    cycles = cut_cycles(squats([90, 100, 80, 95]), [0, 1, 2, 3, 4])
    second = {row.measure: row for row in cycles.measures if row.cycle == 2}
    peak, swing = second["knee_max"], second["knee_range"]
    assert (peak.value, swing.value) == pytest.approx((100, 100))
    assert peak.high - peak.value == pytest.approx(1.96 * np.hypot(5, 100 * GAIN), rel=0.15)
    assert swing.value - swing.low == pytest.approx(1.96 * 100 * GAIN, rel=0.15)


def test_a_difference_sheds_what_trials_share_and_can_allow_for_the_cycles_spread():
    deep, shallow = [90, 100, 80, 95], [70, 74, 69, 66]
    own, base = (cut_cycles(squats(depths, 1.0), range(5)) for depths in (deep, shallow))
    peak = next(row for row in compare([own], [base]) if row.measure == "knee_max")
    half = peak.high - peak.value
    assert peak.value == pytest.approx(np.mean(deep) - np.mean(shallow))
    assert half == pytest.approx(1.96 * np.hypot(2**0.5, GAIN * peak.value), rel=0.15)
    welch = ttest_ind(deep, shallow, equal_var=False).confidence_interval()
    assert peak.repeat_high - peak.value == pytest.approx(np.hypot(half, welch.high - peak.value))


def test_a_mean_over_trials_weighs_each_cycle_alike():
    estimate = squats([90, 100, 80, 60])
    trials = [cut_cycles(estimate, [0, 1, 2, 3]), cut_cycles(estimate, [(3, 4)])]
    peak = compare(trials, trials[1:])[0]
    assert (peak.value, peak.cycles, peak.reference_cycles) == pytest.approx((22.5, 4, 1))
    assert np.isnan(peak.repeat_low)


def test_a_fit_with_no_standard_errors_gets_no_intervals():
    (peak, *_) = cut_cycles(Estimate("test", TIMES, angles={"knee": TIMES}), [0, 1]).measures
    assert peak.value == pytest.approx(np.degrees(1))
    assert np.isnan([peak.low, peak.high]).all()


@pytest.mark.parametrize("times", [[], [1], [2, 1], [0, 5], [0, np.nan], "soon", [(0, 1, 2)]])
def test_times_that_bound_no_cycles_are_refused(times):
    with pytest.raises(InputError):
        cut_cycles(squats([90]), times)


def test_velocities_are_the_derivatives_of_the_angles_and_of_their_draws():
    estimate = squats([90])
    true = np.pi**2 / 2 * np.sin(2 * np.pi * TIMES)
    np.testing.assert_allclose(angular_velocities(estimate)["knee"][1:-1], true[1:-1], atol=0.005)
    drawn = angular_velocities(estimate, estimate.draw_angles(300))["knee"]
    assert drawn[:, 25].std() == pytest.approx(GAIN * true[25], rel=0.15)
