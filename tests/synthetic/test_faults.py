import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinefit import InputError, Recording
from synthetic import chain_trial, faults, human


@pytest.fixture(scope="module")
def clean():
    return human(20, 50, noise=0)


def missing(simulation):
    return np.isnan(simulation.recording.positions[:, :, 0])


def test_dropouts_take_their_share_of_every_kind_of_sensor():
    recording = faults.dropouts(chain_trial().recording, 0.3)
    assert isinstance(recording, Recording)
    for values in (recording.positions, recording.orientations["sensor1"]):
        assert np.isnan(values).mean() == pytest.approx(0.3, abs=0.06)


def test_gaps_have_their_share_and_length(clean):
    hidden = missing(faults.gaps(clean, 0.2, duration=0.5))
    assert (hidden.sum(axis=0) == 200).all()
    starts = (np.diff(hidden.astype(int), axis=0, prepend=0) == 1).sum()
    assert hidden.sum() / starts == pytest.approx(25, rel=0.1)


def test_faults_compose_and_leave_the_truth_alone(clean):
    faulty = faults.blackout(faults.swap(clean, "LKNE", "C7", 1, 0.8), 4, 2)
    assert faulty.truth is clean.truth
    assert np.array_equal(np.flatnonzero(missing(faulty).all(axis=1)), range(200, 300))
    before, after = (s.recording.channels("position") for s in (clean, faulty))
    assert np.array_equal(
        np.flatnonzero((after["C7"] == before["LKNE"]).all(axis=1)), range(50, 90)
    )


def test_spikes_have_their_number_and_size(clean):
    moved = faults.spikes(clean, 7, size=0.5).recording.positions - clean.recording.positions
    distance = np.linalg.norm(moved, axis=2)
    assert distance[distance > 0] == pytest.approx([0.5] * 7)


def test_soft_tissue_slides_with_the_angles_and_wobbles_in_time(clean):
    def shift(**sizes):
        return faults.soft_tissue(clean, **sizes).recording.positions - clean.recording.positions

    pose = Rotation.from_quat(clean.truth.poses["hand_l"][:, 3:], scalar_first=True)
    local = pose.inv().apply(shift(wobble=0)[:, clean.recording.labels.index("LFIN")])
    wrist = clean.truth.motion[:, ["wrist" in c and c.endswith("_l") for c in clean.truth.angles]]
    assert local.std() > 5e-4
    assert wrist @ np.linalg.lstsq(wrist, local)[0] == pytest.approx(local, abs=1e-12)
    wobble = shift(slide=0, wobble=0.003, time_constant=0.05)
    assert wobble.std() == pytest.approx(0.003, rel=0.05)
    assert np.mean(wobble[1:] * wobble[:-1]) / wobble.var() == pytest.approx(np.exp(-0.4), abs=0.02)


def test_a_fault_that_would_do_nothing_is_refused(clean):
    with pytest.raises(InputError, match="no frame"):
        faults.blackout(clean, 30, 1)
    with pytest.raises(InputError, match="Did you mean 'LKNE'"):
        faults.swap(clean, "LKNEE", "C7", 1, 1)


def test_skin_moves_whole_clusters_more_than_it_deforms_them():
    person = human(duration=3, rate=30, noise=0)
    moved = faults.skin(person)
    assert moved.truth is person.truth
    thigh = next(s.markers for s in person.truth.segments if s.name == "thigh_l")
    before, after = (own.recording.select(labels=thigh).positions for own in (person, moved))
    stretch = np.diff(
        [np.linalg.norm(own[:, 0] - own[:, 1], axis=1) for own in (before, after)], axis=0
    )
    assert 0.001 < stretch.std() < np.sqrt(np.mean((after - before).mean(axis=1) ** 2) * 3) < 0.04
    still = faults.skin(person, size=0).recording.positions
    np.testing.assert_allclose(still, person.recording.positions, atol=1e-12)
