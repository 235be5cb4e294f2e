"""Events, strides and their measures, on a simulated walk whose answers are exact."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import estimators
import kinefit
import synthetic
from kinefit import InputError
from kinefit.analysis import analyse_gait
from kinefit.analysis.events import file_events
from kinefit.analysis.feet import find_feet
from kinefit.kinematics.animate import animate
from kinefit.recording import ForcePlate, Mark, Recording

STRIDE, PERIOD = 1.25, 1.1


@pytest.fixture(scope="module")
def walk():
    return synthetic.walk(4.5, start=0.3)


def moved(truth, change):
    """The same legs, under a pelvis whose place and rotation vector `change` sets in place."""
    motion = truth.motion.copy()
    change(motion[:, :3], motion[:, 3:6], truth.times)
    return animate(truth.model, truth.times, motion)


def on_a_belt(place, turn, times):
    place[:, 0] = 0


def turning(place, turn, times):
    heading, radius = 2.5 + STRIDE / PERIOD / 2 * times, 2.0
    place[:, 0], place[:, 1] = radius * np.sin(heading), -radius * np.cos(heading)
    turn[:] = Rotation.from_euler("z", heading[:, None]).as_rotvec()


def means(gait):
    return {(mean.side, mean.measure): mean.value for mean in gait.means}


def plate(truth, side, start, stop, *, shift=0.0, sign=1, drift=0.0):
    """A plate under one foot, whose load passes 20 N at `start` and at `stop`."""
    times = np.arange(4500) / 1000
    load = np.clip(20 + 8000 * np.minimum(times - start, stop - times), 0, 700)
    foot = find_feet(truth).sides[side]
    under = (foot.heel + foot.tip)[np.searchsorted(truth.times, (start + stop) / 2)] * [0.5, 0.5, 0]
    middle = under + np.array([shift, 0, 0])
    corners = middle + np.array(
        [[0.25, -0.2, 0], [-0.25, -0.2, 0], [-0.25, 0.2, 0], [0.25, 0.2, 0]]
    )
    force = np.outer(load, [0, 0, sign])
    return ForcePlate(
        times, force + np.array([0, 0, drift]), np.cross(under - middle, force), corners
    )


@pytest.mark.parametrize("change", [lambda *_: None, on_a_belt, turning])
def test_the_motion_gives_each_event_once_and_the_true_strides(walk, change):
    gait = analyse_gait(moved(walk.truth, change))
    true = sorted(file_events(walk.recording))
    assert [event[1:3] for event in gait.events] == [event[1:3] for event in true]
    np.testing.assert_allclose([e.time for e in gait.events], [e.time for e in true], atol=0.04)
    found = means(gait)
    length = (found["l", "stride_length"] + found["r", "stride_length"]) / 2
    assert length == pytest.approx(STRIDE, abs=0.03 if change is turning else 0.005)
    assert found["l", "cadence"] == pytest.approx(120 / PERIOD, abs=0.2)


def test_sensors_that_know_no_place_still_give_a_stride_with_a_wide_interval(walk):
    held = moved(walk.truth, lambda place, *_: place.fill(0))
    gait = analyse_gait(held.replace(model=held.model.replace(sensors=())))
    length = next(mean for mean in gait.means if mean.measure == "stride_length")
    assert length.value == pytest.approx(STRIDE, rel=0.05)
    assert length.high - length.low > 0.3


def test_the_files_events_give_exact_measures_and_curves(walk):
    gait, truth = analyse_gait(walk.truth, walk.recording), walk.truth
    assert {event.source for event in gait.events} == {"file"}
    found, knee = means(gait), np.degrees(truth.angles["knee_flexion_r"])
    assert found["r", "stance_share"] == pytest.approx(62)
    assert found["r", "speed"] == pytest.approx(STRIDE / PERIOD)
    assert found["r", "knee_flexion_range"] == pytest.approx(np.ptp(knee), abs=0.01)
    table = gait.to_dataframe("cycles")
    assert list(table.percent[:101]) == list(range(101))
    expected = np.interp(table.time, truth.times, truth.angles["knee_flexion_l"])
    np.testing.assert_allclose(table.knee_flexion_l, expected)


@pytest.mark.parametrize(
    ("label", "context", "meaning"),
    [
        ("Foot Strike", "Left", ("l", "strike")),
        ("RHS", "", ("r", "strike")),
        ("l_toe_off", "General", ("l", "off")),
        ("RTO2", "", ("r", "off")),
        ("HeelStrike Right", "", ("r", "strike")),
        ("Foot Strike", "General", None),
        ("LHS", "Right", None),
        ("Event", "Right", None),
        ("rotation", "", None),
    ],
)
def test_a_mark_counts_only_if_it_names_one_foot_and_its_event(label, context, meaning):
    found = file_events(Recording(np.arange(3.0), events=[Mark(1.0, label, context)]))
    assert [event[1:3] for event in found] == [meaning] * (meaning is not None)


@pytest.mark.parametrize("options", [{}, {"sign": -1}, {"drift": 30}])
def test_a_plate_times_the_stance_on_it_and_the_motion_the_rest(walk, options):
    plates = [plate(walk.truth, "r", 1.3204, 2.0021, **options)]
    gait = analyse_gait(walk.truth, walk.recording.replace(events=(), plates=plates))
    measured = [event for event in gait.events if event.source == "plates"]
    assert [event[1:3] for event in measured] == [("r", "strike"), ("r", "off")]
    np.testing.assert_allclose([event.time for event in measured], [1.3204, 2.0021], atol=1e-6)
    assert len(gait.events) == len(walk.recording.events)


def test_a_plate_that_bears_part_of_a_foot_or_two_feet_times_nothing(walk):
    right, left = plate(walk.truth, "r", 1.32, 2.0), plate(walk.truth, "l", 1.87, 2.55)
    lever = left.corners.mean(axis=0) - right.corners.mean(axis=0)
    both = right._replace(force=right.force + left.force, moment=np.cross(lever, left.force))
    for own in (plate(walk.truth, "r", 1.32, 2.0, shift=0.25), both):
        with pytest.raises(InputError, match="no foot stands alone"):
            analyse_gait(walk.truth, walk.recording.replace(plates=[own]), "plates")


def test_two_strides_with_no_mark_between_are_not_taken_for_one(walk):
    kept = [mark for mark in walk.recording.events if not 1.3 < mark.time < 2.1]
    gait = analyse_gait(walk.truth, walk.recording.replace(events=kept))
    assert all(cycle.stop - cycle.start < 1.2 for cycle in gait.cycles)
    assert "no right cycle was cut from 0.22 to 2.42 s" in " ".join(gait.warnings)


def test_marks_on_the_wrong_foot_are_named(walk):
    other = {"Left": "Right", "Right": "Left"}
    marks = [mark._replace(context=other[mark.context]) for mark in walk.recording.events]
    gait = analyse_gait(walk.truth, walk.recording.replace(events=marks))
    assert "where that foot does not land" in gait.warnings[0]


def test_no_event_is_timed_while_a_foot_is_hidden(walk):
    recording, positions = walk.recording, walk.recording.positions.copy()
    positions[170:200, [recording.labels.index(name) for name in ("LHEE", "LTOE", "LMT5")]] = np.nan
    gait = analyse_gait(walk.truth, recording.replace(positions=positions), "motion")
    assert len(gait.events) == len(recording.events) - 1
    assert not [event for event in gait.events if event.side == "l" and 1.7 < event.time < 2]


def test_squats_have_no_steps(walk):
    truth, depth = walk.truth, 0.6 * (1 - np.cos(4 * walk.truth.times)) / 2
    motion, place = np.zeros_like(truth.motion), truth.model.coordinates.index
    for side in "lr":
        motion[:, place(f"hip_flexion_{side}") + 1] = -2 * depth
        motion[:, place(f"knee_flexion_{side}")] = 2 * depth
    motion[:, :3] -= animate(truth.model, truth.times, motion).joints["ankle_l"]
    gait = analyse_gait(animate(truth.model, truth.times, motion))
    assert (gait.events, gait.cycles) == ((), ())
    assert len(gait.warnings) == 2


def test_a_fit_carries_its_gait_and_stores_it(walk, tmp_path):
    estimate = estimators.fit(walk.recording, model="human", gait=True)
    length = next(mean for mean in estimate.gait.means if mean.measure == "stride_length")
    assert STRIDE - 0.03 < length.low < STRIDE < length.high < STRIDE + 0.03
    kinefit.save_estimate(estimate, tmp_path / "fit.npz")
    stored = kinefit.load_estimate(tmp_path / "fit.npz").gait
    for table in ("events", "cycles", "measures", "means"):
        assert stored.to_dataframe(table).equals(estimate.gait.to_dataframe(table))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gait": True}, "--model human"),
        ({"model": "human", "events": "feet"}, "Choose from: file, plates, motion"),
        ({"model": "human", "mass": 71000}, "kilograms"),
        ({"model": "human", "mass": float("nan")}, "kilograms"),
    ],
)
def test_what_cannot_be_done_is_refused(walk, options, cause):
    with pytest.raises(InputError, match=cause):
        estimators.fit(walk.recording, **options)


def test_a_real_run_on_a_treadmill_has_the_contacts_of_its_force_plates(shared):
    """The times are where subject02_running_grf.mot, which OpenSim ships beside it, passes 20 N."""
    run = kinefit.read(shared / "data/opensim/subject02_running.trc").select(slice(120))
    gait = estimators.fit(run, model="human", gait=True).gait
    true = [0.067, 0.327, 0.394, 0.665, 0.751, 1.010, 1.101, 1.348, 1.436]
    np.testing.assert_allclose([event.time for event in gait.events[:9]], true, atol=0.035)
    assert means(gait)["l", "speed"] == pytest.approx(3.96, rel=0.05)
