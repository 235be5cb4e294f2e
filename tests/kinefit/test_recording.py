import pickle

import numpy as np
import pytest

from kinefit import InputError, Recording


def test_it_is_immutable_and_owns_its_data():
    positions = np.ones((3, 2, 3))
    recording = Recording([0, 1, 2], positions, ["a", "b"])
    positions[:] = 0
    assert recording.positions.min() == 1
    for own in (recording, pickle.loads(pickle.dumps(recording))):
        with pytest.raises(ValueError, match="read-only"):
            own.positions[0] = 0


def test_a_sample_is_whole_or_missing():
    recording = Recording(
        [0, 1],
        np.array([[[1, np.inf, 1]], [[1, 1, 1]]]),
        orientations={"q": [[0, 0, 0, 0], [2, 0, 0, 0]]},
    )
    assert np.isnan(recording.positions[0]).all()
    assert np.array_equal(recording.orientations["q"], [[np.nan] * 4, [1, 0, 0, 0]], equal_nan=True)


@pytest.mark.parametrize(
    ("steps", "rate"),
    [([0.01] * 300, 100), ([0.01] * 300 + [60.0], 100), ([1e-5, 1e-5, 0.02998] * 100, 100)],
    ids=["even", "paused", "in bursts"],
)
def test_the_rate(steps, rate):
    assert Recording(np.cumsum([0, *steps])).rate == pytest.approx(rate)


@pytest.mark.parametrize(
    ("times", "labels", "words"),
    [([0, 0], "ab", "increasing"), ([0, 1], "aa", "unique"), ([0, 1, 2], "ab", "shape")],
)
def test_bad_contents_are_named(times, labels, words):
    with pytest.raises(InputError, match=words):
        Recording(times, np.ones((2, 2, 3)), list(labels))


def test_selecting_an_unknown_marker_lists_the_known():
    with pytest.raises(InputError, match="LKNE"):
        Recording([0], np.ones((1, 1, 3)), ["LKNE"]).select(labels=["LKNEE"])
