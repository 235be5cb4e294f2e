"""Reading and exporting, with OpenSim itself as the reference."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from experiments.peers import opensim_files
from kinefit import InputError, Joint, Model, Sensor
from kinefit.formats.opensim.export import write_opensim
from kinefit.formats.opensim.importing import parse_osim
from kinefit.formats.opensim.scaling import body_scales
from kinefit.kinematics.animate import animate, pose_rotations
from kinefit.kinematics.cardan import Cardan
from kinefit_app.cli import main
from tests.kinefit.formats.opensim.muscles import muscles
from tests.kinefit.formats.opensim.samples import COUPLER, SHOULDER, osim


@pytest.fixture(scope="module")
def opensim():
    with opensim_files.OpenSim() as run:
        yield run


def assert_same_kinematics(opensim, path):
    model = kinefit.load_model(path)
    wanted = np.random.default_rng(0).uniform(-1.4, 1.4, (len(model.coordinates), 8))
    played = opensim(opensim_files.pose, path, dict(zip(model.coordinates, wanted, strict=True)))
    angles = np.transpose([played.coordinates[name] for name in model.coordinates])
    ours = animate(model, np.arange(8.0), Cardan(model).states(angles))
    assert np.ptp(angles, axis=0).min() > 0.1
    assert set(ours.poses) == set(played.bodies)
    for body, poses in played.bodies.items():
        np.testing.assert_allclose(ours.poses[body][:, :3], poses[:, :3], atol=1e-6)
        apart = pose_rotations(ours.poses[body]).inv() * pose_rotations(poses)
        assert apart.magnitude().max() < 1e-6
    for label, positions in played.markers.items():
        np.testing.assert_allclose(ours.predicted.channels("position")[label], positions, atol=1e-6)


def assert_played_as_fitted(opensim, estimate, recording, folder):
    """Returns what OpenSim played."""
    write_opensim(estimate, recording, folder)
    played, measured = opensim(opensim_files.play, folder)
    misses = [
        np.sum((played.markers[k] - measured[k]) ** 2, axis=1)
        for k in played.markers
        if k in measured
    ]
    assert len(misses) == len(estimate.predicted.labels)
    ours = kinefit.estimate.marker_rms(recording, estimate.predicted)
    assert np.sqrt(np.nanmean(misses)) == pytest.approx(ours, abs=1e-5)
    return played


@pytest.mark.parametrize("version", [3, 4])
def test_every_joint_and_function_moves_as_in_opensim(opensim, tmp_path, version):
    (path := tmp_path / "sample.osim").write_text(osim(version))
    assert_same_kinematics(opensim, path)


@pytest.mark.parametrize("name", ["Rajagopal2016", "gait10dof18musc_simbody", "arm26"])
def test_real_models_move_as_in_opensim(opensim, shared, name):
    assert_same_kinematics(opensim, shared / "data" / "opensim" / f"{name}.osim")


@pytest.mark.parametrize("version", [3, 4])
def test_joints_on_an_ellipsoid_move_and_scale_as_in_opensim(opensim, tmp_path, version):
    (path := tmp_path / "shoulder.osim").write_text(osim(version, SHOULDER))
    assert_same_kinematics(opensim, path)
    model = kinefit.load_model(path)
    value = model.parameters.value.copy()
    scales = [name.startswith("trunk_scale") for name in model.parameters.names]
    value[scales] = [1.2, 0.9, 1.1][: sum(scales)]
    recording, truth = synthetic.simulate(model.with_parameters(value), 0.5, 20)
    assert_played_as_fitted(opensim, truth, recording, tmp_path)


def test_missing_and_repeated_names_are_filled_in_as_opensim_does(opensim, tmp_path):
    text = re.sub(r' name="to_(head|cap)"', "", osim()).replace("to_plate", "to_foot")
    (path := tmp_path / "sample.osim").write_text(text.replace("trunk.B", "trunk.A"))
    assert_same_kinematics(opensim, path)
    assert "trunk.A_0" in [sensor.name for sensor in kinefit.load_model(path).sensors]


def test_defaults_apply_where_a_property_is_left_out():
    default = "<Coordinate><locked>true</locked><default_value>0.5</default_value></Coordinate>"
    text = osim().replace("<!--Kept", f"<defaults>{default}</defaults><!--Kept")
    model = parse_osim(text.replace('"piston0">', '"piston0"><locked>false</locked>'))
    assert list(model.coordinates) == ["piston0"]
    assert (model.joint("head0").value, model.joint("foot1").value) == ((0.5,), (0.3,))


@pytest.mark.parametrize("name", ["defaults", "nofunction"])
def test_locked_defaults_and_axes_with_no_function_stay_still(shared, name):
    path = shared / "cases" / "readers" / f"{name}.osim"
    model = kinefit.load_model(path)
    with opensim_files.OpenSim() as own:  # OpenSim keeps a file's defaults for all later files
        played = own(opensim_files.pose, path, {"r_elbow_flex": [0.0, 1.0]})
    states = np.outer([0.0, 1.0], np.ones(len(model.coordinates)))
    ours = animate(model, np.arange(2.0), states).predicted.channels("position")
    for label, positions in played.markers.items():
        np.testing.assert_allclose(ours[label], positions[[0, 0]], atol=1e-6)


def test_locks_clamps_and_couplers_shape_the_coordinates(tmp_path):
    model = parse_osim(osim())
    assert {"foot0", "shank0"} <= set(model.coordinates)
    assert not {"foot1", "cap0"} & set(model.coordinates)
    assert model.joint("shank0").limits == (-1.5, 1.5)
    kinefit.save_model(model, tmp_path / "model.yaml")
    assert kinefit.load_model(tmp_path / "model.yaml") == model


def subject(version, scale, seed=0):
    """The sample model, and a recording of someone with a longer thigh, with z up."""
    model = parse_osim(osim(version))
    value = model.parameters.value.copy()
    value[[name.startswith("thigh_scale") for name in model.parameters.names]] = scale
    true = model.with_parameters(value)
    motion = synthetic.random_motion(true, seed, amplitude=0.6)
    recording, truth = synthetic.simulate(true, 4, 30, motion=motion, noise=0.001)
    return model, recording.replace(positions=recording.positions[:, :, [2, 0, 1]]), truth


@pytest.mark.parametrize("version", [3, 4])
def test_a_scale_is_found_and_the_file_exported_with_it(opensim, tmp_path, version):
    model, recording, _ = subject(version, 1.1)
    estimate = GaussNewtonEKF(model).estimate(recording)
    assert estimate.marker_rms < 0.002
    for name in (name for name in estimate.constants if name.startswith("thigh_scale")):
        assert abs(estimate.constants[name] - 1.1) < 2.5 * estimate.constants_std[name] < 0.12
    assert_played_as_fitted(opensim, estimate, recording, tmp_path)
    assert "<!--Kept as it is.-->" in (tmp_path / "model.osim").read_text()


def test_held_constants_give_the_files_own_angles():
    model, recording, truth = subject(4, 1.0)
    recording = recording.replace(positions=recording.positions[:, :, [1, 2, 0]])
    estimate = GaussNewtonEKF(model, calibrate=False).estimate(recording)
    assert set(estimate.constants.values()) == {1.0}
    for name, values in truth.angles.items():
        assert np.abs(estimate.angles[name] - values).mean() < 0.01


def test_a_clamp_holds_a_coordinate_that_the_markers_push_past_it():
    _, recording, truth = subject(4, 1.0)
    tight = parse_osim(osim().replace("-1.5 1.5", "-0.1 0.1"))
    assert np.abs(truth.angles["shank0"]).max() > 0.3
    estimate = GaussNewtonEKF(tight, calibrate=False).estimate(recording)
    assert np.quantile(np.abs(estimate.angles["shank0"]), 0.95) < 0.11


def test_a_real_model_keeps_its_muscles_scaled_as_opensim_would(opensim, shared, tmp_path):
    path = shared / "data" / "opensim" / "subject01_simbody.osim"
    recording = kinefit.read(path.with_name("subject01_walk1.trc"))
    held = GaussNewtonEKF(kinefit.load_model(path), calibrate=False).estimate(recording)
    estimate = GaussNewtonEKF(kinefit.load_model(path)).estimate(recording)
    assert estimate.marker_rms < 0.0194 < held.marker_rms < 0.0214  # OpenSim's own: 19.4 mm
    assert_played_as_fitted(opensim, estimate, recording, tmp_path)
    ours = opensim(muscles, tmp_path / "model.osim", {})
    theirs = opensim(muscles, path, dict(body_scales(estimate.model)))
    assert len(ours) == 54
    np.testing.assert_allclose(list(ours.values()), list(theirs.values()), rtol=1e-6)


@pytest.mark.parametrize("name", ["person", "hand"])
def test_any_model_is_exported_as_it_was_fitted(opensim, tmp_path, name):
    model = synthetic.human_model() if name == "person" else kinefit.load_model(name)
    recording, truth = (
        synthetic.human(1, 20) if name == "person" else synthetic.simulate(model, 1, 20)
    )
    played = assert_played_as_fitted(opensim, truth, recording, tmp_path)
    assert set(played.coordinates) == set(model.coordinates)
    if name == "person":
        assert (played.markers["LFHD"] - played.markers["LHEE"])[:, 1].min() > 1.1


def test_a_ball_that_passes_gimbal_lock_is_exported_without_a_jump(opensim, tmp_path):
    places = {"a b": (0.1, 0, 0), "a/b": (0, 0.2, 0), "<c>": (0, 0, 0.3)}
    joints = [
        Joint(f"m{i}", "T", "ball", "known", value=at) for i, at in enumerate(places.values())
    ]
    sensors = [Sensor(label, "position", f"m{i}") for i, label in enumerate(places)]
    sweep = Rotation.from_euler("XY", [[0.01, angle] for angle in np.linspace(0, 3, 60)])
    motion = (sweep * Rotation.from_rotvec([0.01, 0, 0])).as_rotvec()
    recording, truth = synthetic.simulate(
        Model([Joint("ball", "R"), *joints], sensors), motion=motion
    )
    assert np.abs(np.diff(Cardan(truth.model).angles(motion)[:, 0])).max() > 1
    played = assert_played_as_fitted(opensim, truth, recording, tmp_path)
    assert np.abs(np.diff(list(played.coordinates.values()))).max() < 0.1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Gimbal", "ConstantCurvature", "ConstantCurvatureJoint 'to_head': kinefit does not read"),
        ("GimbalJoint", "EllipsoidJoint", "EllipsoidJoint 'to_head': it needs <radii_x_y_z>"),
        (COUPLER, '<WeldConstraint name="glue"/>', "WeldConstraint 'glue'.*<isEnforced>false"),
        ("PiecewiseLinearFunction", "Sine", "'to_shank': TransformAxis 'translation3'.* a Sine"),
        ("names>shank0", "names>shank0 foot0", "'follow'.*one independent"),
        ("name>cap0", "name>kneecap", "'follow'.*no coordinate 'kneecap'"),
        ("names>shank0", "names>cap0", "follow each other: cap0"),
        ("frame>/bodyset/sole", "frame>/bodyset/soul", "Marker 'sole.A'.*'/bodyset/soul'"),
        ("parent>/bodyset/piston", "parent>/bodyset/head", "closes a loop"),
        ("<locked>true</locked>", "<prescribed>true</prescribed>", "'foot1' is prescribed"),
        ("<locked>true", "<locked>maybe", "'foot1': <locked> must be true or false"),
        ("-1.5 1.5", "-1,5 1,5", "Coordinate 'shank0': <range>"),
        ("-1 -0.4 0.1", "-1 0.4 0.1", "'translation1'.*increasing"),
        ('name="head1"', 'name="head0"', "Coordinate 'head0' is there twice"),
        ('<Body name="cap">', '<Body name="stray"/><Body name="cap">', "'stray' has no joint"),
        ("<MarkerSet>", '<MarkerSet file="set.xml">', "another file, 'set.xml'"),
        ('"40000"', '"50000"', "Version '50000'"),
        ("Model", "ScaleTool", "no OpenSim model: it holds <ScaleTool>"),
        ("</OpenSimDocument>", "", "line .* cut off"),
        ("<OpenSimD", '<!DOCTYPE a [<!ENTITY b "c">]><OpenSimD', "entities are not allowed"),
        ("<!--Kept", "<a>" * 200 + "<!--Kept", "nested deeper"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, old, new, message):
    assert old in osim()
    (path := tmp_path / "broken.osim").write_text(osim().replace(old, new))
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: .*{message}"):
        kinefit.load_model(path)


def test_files_as_opensim_and_editors_leave_them_are_read(tmp_path):
    lax = "<credits>Müller & Co</credits><A::B/><!-- a -- b --->"
    disabled = '<ConstraintSet><objects><PointConstraint name="p"><isEnforced>false</isEnforced>'
    text = osim().replace("<!--Kept", f"{lax}<!--Kept")
    text = text.replace("<ConstraintSet><objects>", f"{disabled}</PointConstraint>")
    for encoding in ("utf-8-sig", "latin-1", "utf-16"):
        (tmp_path / "model.xml").write_text("\r\n" + text, encoding=encoding)
        assert kinefit.load_model(tmp_path / "model.xml").joints == parse_osim(osim()).joints


def test_damage_anywhere_never_ends_in_a_traceback():
    rng, refused = np.random.default_rng(0), 0
    for text in (osim(3), osim(4)):
        spots = list(re.finditer(r'(?<=>)[^<>\n]+(?=<)|(?<=name=")[^"]*|<(\w+)>[^<]*</\1>', text))
        for spot in rng.choice(len(spots), 40):
            word = rng.choice(["", "nan", "0 0 0", "..", "ground", "shank0", "1e999"])
            try:
                parse_osim(text[: spots[spot].start()] + word + text[spots[spot].end() :])
            except InputError:
                refused += 1
    assert 20 < refused < 80


def test_a_person_with_no_markers_takes_the_recordings(opensim, shared, tmp_path):
    recording, truth = synthetic.human(2, 30)
    model = kinefit.load_model(shared / "data" / "opensim" / "gait2354_simbody.osim")
    with pytest.raises(InputError, match="has no markers"):
        GaussNewtonEKF(model, calibrate=False).estimate(recording)
    estimate = GaussNewtonEKF(model).estimate(recording)
    on = {row["label"]: row["segment"] for row in estimate.diagnostics["assignments"]}
    assert [on[x] for x in ("LTHI", "RTOE", "C7", "LELB")] == ["femur_l", "calcn_r", "torso", None]
    for joint in ("hip_l", "hip_r", "knee_l", "ankle_r"):
        assert np.linalg.norm(estimate.joints[joint] - truth.joints[joint], axis=1).mean() < 0.03
    assert_played_as_fitted(opensim, estimate, recording, tmp_path)


def test_fit_takes_a_map_and_holds_or_adds_markers(opensim, workplace):
    (workplace / "sample.osim").write_text(osim())
    _, recording, _ = subject(4, 1.0)
    renamed = {"thigh.A": "X 1", "shank.A": "X2", "foot.A": "FOOT_a"}
    kinefit.write(recording.replace(labels=[renamed.get(x, x) for x in recording.labels]), "a.trc")
    (workplace / "map.yaml").write_text("X 1: thigh\nX2: shank.A\nhead.B: null")
    words = "fit a.trc --model sample.osim --markers map.yaml --export osim --out out"
    assert main(words.split()) == 0
    played, measured = opensim(opensim_files.play, workplace / "out" / "opensim")
    for name in ("X_1", "shank.A", "foot.A"):
        assert np.linalg.norm(played.markers[name] - measured[name], axis=1).mean() < 0.003
    assert "head.B" not in kinefit.load_model("out/model.yaml").markers
    assert main(["fit", "a.trc", "--model", "sample.osim", "--no-calibrate", "--out", "held"]) == 0
    assert not kinefit.load_model("held/model.yaml").calibrated
