"""The match of any markers to the human model. Real labels are the truth that is hidden from it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinefit
import synthetic
from estimators.sources.template import search
from estimators.sources.template.evidence import gather, site_costs
from estimators.sources.template.figure import Figure
from estimators.sources.template.keyframes import choose_keyframes
from estimators.sources.template.matching import match
from estimators.sources.template.registration import Registration
from kinefit import InputError
from synthetic.creatures import snowman

FIGURE = Figure(kinefit.load_model("human"))


@pytest.fixture(scope="module")
def person():
    return synthetic.human(12, 1.0, seed=3, hinges=True)


def matched(recording, pinned=None):
    found = match(FIGURE, choose_keyframes([recording], None), pinned or {})
    return {assignment.label: assignment for assignment in found.assignments}, [
        *found.warnings,
        *map(str, found.findings),
    ]


def nameless(recording):
    """Label -> assignment, found with the markers numbered, shuffled and turned at random."""
    labels = list(np.random.default_rng(0).permutation(recording.labels))
    points = recording.select(labels=labels).positions @ Rotation.random(rng=0).as_matrix()
    found, warnings = matched(kinefit.Recording(recording.times, points))
    return {labels[int(name[1:])]: own for name, own in found.items() if own.segment}, warnings


def test_the_jacobian_of_the_registration(person):
    points = person.recording.positions[:2]
    fit = Registration(
        FIGURE, points, gather(site_costs(FIGURE, person.recording.labels, {}), points)
    )
    state = search.by_labels(fit)[:1]

    def errors(turn, shift, angles, scales):
        placed = FIGURE.place(turn, shift, angles, scales)
        segment = FIGURE.bearer[state.site]
        target = state.local * (placed.stretch / fit.place(state).stretch)[0, segment]
        return fit._linearise(state, placed, target)

    here, jacobian = errors(state.turn, state.shift, state.angles, state.scales)
    step = 1e-7 * np.random.default_rng(0).standard_normal(jacobian.shape[-1])
    shift, turn, angles, scales = np.split(step, [3, 6, 6 + len(FIGURE.angles)])
    turned = Rotation.from_rotvec(turn).as_matrix() @ state.turn
    there = errors(turned, state.shift + shift, state.angles + angles, state.scales + scales)[0]
    assert here - there == pytest.approx(jacobian @ step, abs=1e-11)


def test_shuffled_labels_are_overruled(person):
    recording = person.recording
    labels = list(np.random.default_rng(0).permutation(recording.labels))
    found, warnings = matched(recording.replace(labels=labels))
    found = dict(zip(recording.labels, found.values(), strict=True))
    landmarks = ["LKNE", "RKNE", "LHEE", "RTOE", "LELB", "RSHO", "C7"]
    assert [found[label].landmark for label in landmarks] == landmarks
    assert "not where their labels say" in warnings[0]


def test_a_label_yields_to_the_geometry_and_that_to_a_map(person):
    labels = [{"LFIN": "LFT3", "RSHN": "RTB1"}.get(x, x) for x in person.recording.labels]
    pinned = {"LKNE": "shank_l", "C7": None}
    found, warnings = matched(person.recording.replace(labels=labels), pinned)
    assert found["LFT3"][1::2] == ("hand_l", "shape, against its label")
    assert found["RTB1"][1:] == ("shank_r", None, "label")
    assert found["LKNE"][1:] == ("shank_l", None, "map")
    assert "C7" not in found
    assert "LFT3 on hand_l" in warnings[0]


def test_legs_that_bear_each_others_labels_are_put_right(person):
    legs = {x for s in person.truth.segments if s.name[:4] in "thig shan foot" for x in s.markers}
    other = {x: {"L": "R", "R": "L"}[x[0]] + x[1:] for x in legs}
    labels = [other.get(x, x) for x in person.recording.labels]
    found = matched(person.recording.replace(labels=labels))[0]
    assert found["LKNE"][1:] == ("thigh_r", "RKNE", "shape, against its label")
    assert found["LELB"][1:] == ("upper_arm_l", "LELB", "label")


def test_a_map_that_cannot_be_right_is_named(person):
    warnings = matched(person.recording, {"LFHD": "LKNM"})[1]
    (warning,) = warnings
    assert warning.startswith("The map puts these markers where they do not lie: LFHD (on ")


def test_nameless_legs(shared):
    found, warnings = nameless(kinefit.read(shared / "data/vendors/Vicon_PlugInGait.c3d"))
    assert not warnings
    assert len(found) == 16  # two strays are left out
    for label, assignment in found.items():
        skin = {"THI": "thigh", "TIB": "shank"}.get(label[1:])
        expected = f"{skin}_{label[0].lower()}" if skin else label
        assert (assignment.landmark or assignment.segment) == expected


def test_a_nameless_arm_whose_side_is_in_doubt(shared):
    found, warnings = nameless(kinefit.read(shared / "data/other/arm-4-4-4_clean_30fps.c3d"))
    segments = [found[label].segment[:-2] for label in sorted(found)]
    assert segments == ["upper_arm"] * 4 + ["forearm"] * 4 + ["hand"] * 4
    assert "nearly as well in another way" in warnings[0]


def test_nameless_keypoints_are_joint_centres(shared):
    found = nameless(kinefit.read(shared / "data/markerless/pose2sim.trc"))[0]
    for joint in ("Hip", "Knee", "Ankle", "Shoulder", "Elbow", "Wrist"):
        assert [found[side + joint].landmark for side in "LR"] == [f"{s}{joint[0]}JC" for s in "LR"]


def test_a_snowman_whose_labels_name_a_head_and_arms_is_refused():
    with pytest.raises(InputError, match=r"not a person's: they would make a person 2\.\d m tall"):
        matched(snowman(1).recording)


def test_an_animal_is_refused(shared):
    with pytest.raises(InputError, match="not a person's: they"):
        matched(kinefit.read(shared / "data/other/rodent_runway_13.c3d"))
