import re

import numpy as np
import pytest

import synthetic
from estimators.fitting.fragments import lasting
from kinefit import InputError
from synthetic import faults

PERSON = synthetic.human(2.0, 30.0).recording


def in_pieces(count, markers, name):
    """The person, with each of these markers under `count` labels in turn."""
    piece = np.arange(60)[:, None, None] * count // 60
    parts = [np.where(piece == i, PERSON.positions[:, markers], np.nan) for i in range(count)]
    positions = np.hstack([np.delete(PERSON.positions, markers, axis=1), *parts])
    return PERSON.replace(
        positions=positions, labels=[*map(name.format, range(positions.shape[1]))]
    )


def test_what_lasts_is_kept_and_the_rest_is_named():
    kept = lasting(in_pieces(3, np.s_[:2], "*{}"))
    assert np.array_equal(kept.positions, PERSON.positions[:, 2:])
    assert list(kept.ignored) == [f"*{i}" for i in range(43, 49)]
    assert "keep one label" in kept.warnings[-1]


def test_if_nothing_lasts_the_refusal_offers_a_stretch_that_does():
    recording = in_pieces(4, np.s_[:], "Point {}")
    with pytest.raises(InputError, match="fragments") as raised:
        lasting(recording)
    start, stop = map(float, re.search(r"--start (\S+) --stop (\S+)", str(raised.value)).groups())
    stretch = recording.select(
        np.flatnonzero((recording.times >= start) & (recording.times <= stop))
    )
    assert np.isfinite(stretch.positions[:, :, 0]).all(axis=0).sum() == 45


def test_labelled_markers_stay_however_seldom_they_are_seen():
    recording = faults.dropouts(PERSON, 0.8)
    assert lasting(recording) is recording
