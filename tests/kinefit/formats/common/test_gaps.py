"""Held values and sentinels are gaps; a marker that stands still is not."""

import numpy as np
import pytest

import kinefit
from tests.kinefit.formats.motions import links

CLOCK = np.arange(300) / 100


def read(positions, units="m"):
    recording = kinefit.read(positions, units=units, rate=100)
    return np.isnan(recording.positions[..., 0]), " ".join(recording.warnings)


@pytest.mark.parametrize("seed", range(30))
def test_held_values_are_gaps_wherever_they_lie(seed):
    rng = np.random.default_rng(seed)
    positions = links(CLOCK, seed, noise=rng.choice([0, 1e-4, 1e-3])).round(rng.choice([4, 9]))
    hidden = np.zeros((300, 12), dtype=bool)
    for marker in rng.choice(12, rng.integers(1, 3), replace=False):
        start = rng.integers(40, 200)
        stop, kind = (
            start + rng.integers(4, 60),
            rng.choice(["amid", "to the end", "from the start"]),
        )
        rows = {"amid": slice(start, stop), "to the end": slice(start, None)}.get(
            kind, slice(start)
        )
        positions[rows, marker] = positions[start if rows.start is None else start - 1, marker]
        hidden[rows, marker] = True
    gaps, warnings = read(positions)
    np.testing.assert_array_equal(gaps, hidden)
    assert all(f"M{marker:03d} in" in warnings for marker in np.flatnonzero(hidden.any(axis=0)))


@pytest.mark.parametrize(
    ("markers", "stop"), [(slice(8, 12), 200), (slice(8, 12), None), (slice(None), 200)]
)
def test_a_whole_segment_or_body_may_be_held(markers, stop):
    positions = links(CLOCK, noise=1e-3)
    positions[120:stop, markers] = positions[119, markers]
    gaps, _ = read(positions)
    assert gaps[120:stop, markers].all()
    assert gaps.sum() == gaps[120:stop, markers].size


def eased(clock):
    return np.maximum(clock - 1, 0) ** 2 / 2


@pytest.mark.parametrize(
    "clock",
    [
        0 * CLOCK,
        eased(CLOCK),
        eased(CLOCK)[::-1],
        np.minimum(CLOCK, 1),
        np.maximum(CLOCK, 1),
        CLOCK - np.clip(CLOCK, 1, 2),
        np.repeat(CLOCK[::3], 3),
        np.repeat(CLOCK[::60], 60),
    ],
)
@pytest.mark.parametrize("places", [3, 12])
def test_a_noiseless_body_that_rests_has_no_gaps(clock, places):
    gaps, warnings = read(links(clock).round(places))
    assert not gaps.any()
    assert not warnings


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_box_that_stands_and_is_then_carried_off_has_no_gaps(noise):
    person, carried = links(CLOCK, noise=noise), links(np.maximum(CLOCK, 1.5))[:, 8:] + 0.05
    floor = np.broadcast_to([[1.0, 1.0, 1.0], [0.5, 2.0, 0.0]], (300, 2, 3))
    assert not read(np.hstack([person, carried, floor]))[0].any()


def test_a_rounded_static_trial_has_no_gaps():
    assert not read(links(0 * CLOCK, noise=2e-4).round(3))[0].any()


@pytest.mark.parametrize("value", [9999.99, -99.999, -9999, 999999, -1, 1e10, 9.9999e9, -32768])
@pytest.mark.parametrize("precision", [np.float32, float])
def test_sentinels(value, precision):
    mm, hidden = 1000 * links(CLOCK, noise=1e-3), np.zeros((300, 12), dtype=bool)
    hidden[100:130, 9] = hidden[:5, 2] = hidden[77, 4] = hidden[:, 11] = True
    mm[hidden] = value
    gaps, warnings = read(mm.astype(precision), "mm")
    np.testing.assert_array_equal(gaps, hidden[:, :11])
    assert "sentinel" in warnings and "M009 in 30" in warnings


def test_a_sentinel_in_one_coordinate_but_not_a_coordinate_that_passes_it():
    mm = 1000 * links(CLOCK)
    mm[50:60, 3, 2] = 9999.99
    mm[:, 5] += np.array([999.0, 99.9, 0]) - mm[150, 5] * [1, 1, 0]
    gaps, _ = read(mm, "mm")
    assert np.argwhere(gaps).tolist() == [[frame, 3] for frame in range(50, 60)]


def test_a_sentinel_is_no_quaternion():
    turns = np.tile([0.5, 0.5, 0.5, 0.5], (100, 1, 1))
    turns[7] = -99.999
    found = kinefit.read(turns, rate=100, quaternions="wxyz").orientations["S000"]
    assert np.flatnonzero(np.isnan(found[:, 0])).tolist() == [7]
