import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import synthetic
from estimators.sources.template import adapt
from kinefit import InputError, load_model
from kinefit.kinematics.animate import animate, rest_motion
from kinefit.kinematics.cardan import cardan_rotation_vectors
from kinefit.language import compile_model, describe_model

HUMAN = load_model("human")
FORWARD, LEFT, UP = np.eye(3)


@pytest.fixture(scope="module")
def person():
    """Built apart from the template, with other proportions and marker places."""
    return synthetic.human(12, 1.5, seed=3, hinges=True)


def limb_lengths(model):
    bones = animate(model, np.zeros(1), rest_motion(model)).bones
    limbs = ("thigh", "shank", "upper_arm", "forearm")
    return {bone.segment: bone.length for bone in bones if bone.segment[:-2] in limbs}


def posed(name, angle):
    """The template's markers in the anatomical position, but for one angle."""
    motion = np.array([[angle * (coordinate == name) for coordinate in HUMAN.coordinates]])
    for joint in (joint for joint in HUMAN.joints if joint.is_ball):
        own = [HUMAN.coordinates.index(coordinate) for coordinate in joint.coordinates]
        motion[:, own] = cardan_rotation_vectors(motion[:, own], joint.sequence)
    return animate(HUMAN, np.zeros(1), motion).predicted.channels("position")


@pytest.mark.parametrize(("side", "outward"), [("l", LEFT), ("r", -LEFT)])
def test_angles_have_their_clinical_signs(side, outward):
    moves = {
        "hip_flexion": ("KNE", FORWARD),
        "hip_adduction": ("KNE", -outward),
        "hip_rotation": ("TOE", -outward),
        "knee_flexion": ("ANK", -FORWARD),
        "ankle_dorsiflexion": ("TOE", UP),
        "ankle_inversion": ("MT5", -UP),
        "ankle_rotation": ("TOE", -outward),
        "clavicle_protraction": ("SHO", FORWARD),
        "clavicle_elevation": ("SHO", UP),
        "shoulder_flexion": ("ELB", FORWARD),
        "shoulder_abduction": ("ELB", outward),
        "shoulder_rotation": ("ELB", FORWARD),
        "elbow_flexion": ("WRA", FORWARD),
        "elbow_pronation": ("WRA", FORWARD),
        "wrist_flexion": ("FIN", FORWARD),
        "wrist_deviation": ("FIN", outward),
    }
    for angle, (marker, direction) in moves.items():
        before, after = (posed(f"{angle}_{side}", a)[side.upper() + marker][0] for a in (0, 0.01))
        assert (after - before) @ direction > 0.7 * np.linalg.norm(after - before), angle


@pytest.mark.parametrize(("size", "turn"), [(1, [0, 0, 0]), (0.5, [-90, 0, 0]), (1.4, [180, 0, 0])])
def test_any_size_and_up_axis_give_the_subjects_limbs(person, size, turn):
    rotation = Rotation.from_rotvec(turn, degrees=True).as_matrix()
    moved = size * (person.recording.positions @ rotation.T + [40, 0, 7])
    model = adapt(HUMAN, [person.recording.replace(positions=moved)])
    assert "bodies" in describe_model(model)
    assert not model.template
    assert model.gravity == pytest.approx(rotation @ [0, 0, -9.81])
    true = {name: size * length for name, length in limb_lengths(person.truth.model).items()}
    assert limb_lengths(model) == pytest.approx(true, abs=0.015 * size)
    start = animate(model, np.zeros(1), rest_motion(model))
    assert np.linalg.norm(start.predicted.positions[0, 0] - moved[0, 0]) < 0.02 * size
    assert abs(start.angles["pelvis_obliquity"][0]) < 0.4


def test_a_thigh_marker_moved_onto_a_wand_moves_no_joint(person):
    recording, truth = person
    positions = recording.positions.copy()
    thigh = Rotation.from_quat(truth.poses["thigh_l"][:, 3:], scalar_first=True)
    positions[:, recording.labels.index("LTHI")] += thigh.apply([0.08, 0.08, 0.05])
    skin, wand = (adapt(HUMAN, [r]) for r in (recording, recording.replace(positions=positions)))
    shift = np.subtract(wand.joint("LTHI_at").value, skin.joint("LTHI_at").value)
    assert shift == pytest.approx([0.08, 0.08, 0.05], abs=0.02)
    assert limb_lengths(wand) == pytest.approx(limb_lengths(skin), abs=0.003)


@pytest.mark.parametrize(
    ("labels", "bodies"),
    [
        ("LFWT RFWT LBWT LTHI LKNE", "pelvis thigh_l"),
        ("LFWT RFWT LBWT LANK LSHN LHEE LTOE", "pelvis thigh_l shank_l foot_l"),
        ("C7 T10 CLAV STRN LFHD RFHD LBHD", "thorax head"),
        ("RUPA RELB RWRA RWRB RFRM", "upper_arm_r forearm_r"),
    ],
)
def test_limbs_without_markers_are_left_out(person, labels, bodies):
    model = adapt(HUMAN, [person.recording.select(labels=labels.split())])
    assert [body.name for body in model.bodies] == bodies.split()
    assert sorted(model.markers) == sorted(labels.split())


def test_a_static_trial_and_trials_with_other_prefixes(person):
    recording = person.recording
    static = recording.select(slice(1)).replace(labels=[f"S:{x}" for x in recording.labels])
    true = limb_lengths(person.truth.model)
    assert limb_lengths(adapt(HUMAN, [static])) == pytest.approx(true, abs=0.04)
    both = adapt(HUMAN, [static, recording])
    assert limb_lengths(both) == pytest.approx(true, abs=0.015)
    assert len(both.markers) == 45


def test_what_cannot_be_fitted_is_refused(person):
    recording = person.recording.select(slice(4))
    twins = recording.select(labels=recording.labels[:4]).replace(labels=["A:C7", "B:C7", "x", "y"])
    with pytest.raises(InputError, match="--subject: A, B"):
        adapt(HUMAN, [twins])
    with pytest.raises(InputError, match="mirror image"):
        adapt(HUMAN, [recording.replace(positions=recording.positions * [1, -1, 1])])
    with pytest.raises(InputError, match="bony landmarks"):
        adapt(HUMAN, [recording.select(labels=["LTHI", "RTHI", "LSHN", "RSHN"])])
    with pytest.raises(InputError, match="shows 3 markers at once"):
        adapt(HUMAN, [recording.select(labels=["LTHI", "RTHI"])])


def test_a_template_of_another_shape_goes_by_labels(person):
    description = describe_model(HUMAN)
    description["bodies"] = [b for b in description["bodies"] if b["name"] != "head"]
    headless = compile_model(description)
    labels = [{"LKNE": "Left.Knee.Lat", "RANK": "x"}.get(x, x) for x in person.recording.labels]
    recording = person.recording.replace(labels=labels)
    model = adapt(headless, [recording], markers={"x": "RANK"})
    assert {"Left.Knee.Lat", "x"} < set(model.markers)
    assert limb_lengths(model) == pytest.approx(limb_lengths(person.truth.model), abs=0.015)
    with pytest.raises(InputError, match=r"0 of its labels.*It knows LASI"):
        adapt(headless, [recording.replace(labels=())])


def test_measured_lengths_are_kept_exactly(person):
    true = limb_lengths(person.truth.model)
    lengths = {"thigh": true["thigh_l"] + 0.01, "thigh_r": true["thigh_r"], "forearm_l": 0.25}
    model = adapt(HUMAN, [person.recording], lengths=lengths)
    found = limb_lengths(model)
    assert [found[x] for x in ("thigh_l", "thigh_r", "forearm_l")] == pytest.approx(
        [*lengths.values()]
    )
    assert model.joint("knee_l_at").role == "known"
    for wrong, message in (({"thigh": 420}, "420 m is no length"), ({"tigh": 0.4}, "mean 'thigh'")):
        with pytest.raises(InputError, match=message):
            adapt(HUMAN, [person.recording], lengths=wrong)
