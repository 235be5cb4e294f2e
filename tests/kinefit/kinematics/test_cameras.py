import cv2
import numpy as np
import pytest

import kinefit
from estimators import GaussNewtonEKF
from kinefit import Joint, Model, Recording, Sensor
from kinefit.kinematics.cameras import CalibratedCamera, triangulate
from kinefit.kinematics.linearise import Linearisation
from synthetic.detector import aim_camera

POSE = {"rotation": (0.3, -0.5, 0.2), "translation": (0.1, -0.2, 3.0)}
LENS, MATRIX = (900, 910, 620, 350), np.array([[900, 0, 620], [0, 910, 350], [0, 0, 1.0]])
POINTS = np.random.default_rng(0).uniform(-0.8, 0.8, (50, 3))
RATIONAL = (-0.3, 0.1, 0.002, -0.003, 0.01, 0.02, -0.01, 0.003, 0.001, -0.002, 0.002, 0.001)
PAIR = [aim_camera("a", np.zeros(3), 3.0, 0.0), aim_camera("b", np.zeros(3), 3.0, 1.2, 0.3)]


@pytest.mark.parametrize(("count", "fisheye"), [(4, False), (5, False), (12, False), (4, True)])
def test_lenses_are_opencvs_and_undistort_inverts_them(count, fisheye):
    camera = CalibratedCamera("c", LENS, distortion=RATIONAL[:count], fisheye=fisheye, **POSE)
    project = cv2.fisheye.projectPoints if fisheye else cv2.projectPoints
    pose = map(np.array, POSE.values())
    pixels = project(POINTS[:, None], *pose, MATRIX, np.array(RATIONAL[:count]))[0][:, 0]
    assert camera.project(POINTS) == pytest.approx(pixels, abs=1e-8)
    own = camera.to_camera(POINTS)
    assert camera.undistort(pixels) == pytest.approx(own[:, :2] / own[:, 2:], abs=1e-9)


def test_a_pixel_that_no_ray_gives_is_unseen():
    camera = CalibratedCamera("c", LENS, distortion=(-0.5,))
    assert np.isnan(camera.undistort(np.array([[1300.0, 350.0], [2000.0, 350.0]]))).all()


def test_triangulation_needs_two_views():
    ideal = np.array([camera.undistort(camera.project(POINTS)) for camera in PAIR])
    ideal[0, 0] = np.nan
    found = triangulate(PAIR, ideal)
    assert np.isnan(found[0]).all()
    assert found[1:] == pytest.approx(POINTS[1:])


def filmed_point(std=0.0):
    sensors = [
        Sensor(c.name, "image", "p", value=c.lens, std=std, camera=(*c.rotation, *c.translation))
        for c in PAIR
    ]
    return Model([Joint("p", "T", value=(0.2, 0.1, -0.3))], sensors)


def test_an_image_sensors_jacobian_matches_differences():
    model = filmed_point(std=1.0)
    linearise, values = Linearisation(model, model.parameters.constant), model.parameters.value
    predicted, _, jacobian = linearise(values)
    moved = [linearise(values + 1e-6 * step, predicted)[1] / 1e-6 for step in np.eye(len(values))]
    assert jacobian == pytest.approx(np.transpose(moved), abs=1e-3)


def test_cameras_are_sensors_of_the_filter_and_of_model_files(tmp_path):
    times = np.arange(40) / 30
    path = 0.4 * np.sin(np.outer(times, [1.0, 2.0, 3.0]))
    kinefit.save_model(filmed_point(), tmp_path / "model.yaml")
    model = kinefit.load_model(tmp_path / "model.yaml")
    recording = Recording(times, image_points={c.name: c.project(path) for c in PAIR})
    found = GaussNewtonEKF.published(model).estimate(recording)
    assert found.motion == pytest.approx(path, abs=1e-3)
