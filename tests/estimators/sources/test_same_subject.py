import numpy as np
import pytest

import kinefit
import synthetic
from estimators.sources.same_subject import check_same_subject
from kinefit import InputError

SESSIONS = (
    "clinics/a_walk1.c3d clinics/a_walk5.c3d clinics/a_static.c3d",
    "clinics/b_walk1.c3d clinics/b_static_kad.c3d",
    "clinics/c_walk1.c3d clinics/c_static.c3d",
    "clinics/f_walk1.c3d clinics/f_walk3.c3d clinics/f_static.c3d",
    "opensim/subject02_running.trc opensim/subject02_static.trc",
    "functional/rankle.c3d functional/anat.c3d",
    "cmu/02_01.c3d cmu/02_03.c3d",
)


@pytest.mark.parametrize("session", SESSIONS)
def test_a_true_session_passes_and_its_mirror_image_does_not(shared, session):
    *trials, last = (kinefit.read(shared / "data" / name) for name in session.split())
    assert check_same_subject(trials, last) == []
    with pytest.raises(InputError, match=r"the static trial .* is the mirror image"):
        check_same_subject(trials, last.replace(positions=last.positions * [1, -1, 1]))


@pytest.mark.parametrize(
    "pair",
    [
        "cmu/02_01.c3d cmu/07_01.c3d",
        "clinics/g1_walk1.c3d clinics/g3_walk1.c3d",
        "clinics/a_walk1.c3d clinics/b_static.c3d",
        "opensim/subject01_walk1.trc opensim/subject02_static.trc",
    ],
)
def test_two_people_are_refused(shared, pair):
    with pytest.raises(InputError, match="the subjects differ"):
        check_same_subject([kinefit.read(shared / "data" / name) for name in pair.split()])


def test_markers_that_are_moved_onto_shoes_raise_only_a_doubt(shared):
    barefoot = kinefit.read(shared / "data" / "clinics" / "a_walk1.c3d")
    shod = barefoot.positions.copy()
    for side in "LR":
        foot = [barefoot.labels.index(side + name) for name in ("ANK", "HEE", "TOE")]
        shod[:, foot] += 0.2 * (shod[:, foot] - shod[:, foot].mean(axis=1, keepdims=True))
    (doubt,) = check_same_subject([barefoot, barefoot.replace(positions=shod)])
    assert {name[1:] for name in doubt.names} <= {"ANK", "HEE", "TOE"}


def test_a_small_difference_is_a_doubt_and_one_moved_marker_is_none():
    recording = synthetic.human(2, 20, seed=1).recording
    larger = recording.replace(positions=1.038 * recording.positions)
    (doubt,) = check_same_subject([recording, larger])
    assert (doubt.grade, len(doubt.names)) == ("fair", 3)
    moved = recording.positions + 0.05 * (np.arange(len(recording.labels)) == 0)[:, None]
    assert check_same_subject([recording, recording.replace(positions=moved)]) == []
