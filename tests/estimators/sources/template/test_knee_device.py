import ezc3d
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinefit
from estimators.sources.template import personalise
from estimators.sources.template.knee_device import knee_devices
from kinefit.kinematics.animate import animate, rest_motion


@pytest.mark.parametrize("seed", range(4))
def test_the_corner_and_the_axis_in_either_order_of_the_markers(seed):
    turn, corner = Rotation.random(rng=seed), np.array([1.0, 2.0, 0.5])
    arms = 0.1 * np.array([[0, 1, 0], [0.5**0.5, 0, 0.5**0.5], [0.5**0.5, 0, -(0.5**0.5)]])
    body = [[0, -0.1, 0.4], [0, -0.2, -0.4]]
    points = corner + turn.apply([*arms[[0, 1, 2] if seed % 2 else [0, 2, 1]], *body])
    static = kinefit.Recording([0.0], points[None], ["S:LKAX", "S:LKD1", "S:LKD2", "S:a", "S:b"])
    device = knee_devices(static, ())["l"]
    assert device.corner[0] == pytest.approx(corner)
    assert device.inward == pytest.approx(turn.apply([0, -1, 0]))
    assert not knee_devices(static, ["LKD1"])


def test_the_axis_is_plug_in_gaits(shared):
    path = shared / "data" / "clinics" / "a_static.c3d"
    file = ezc3d.c3d(str(path))
    labels = [x.split(":")[-1] for x in file["parameters"]["POINT"]["LABELS"]["value"]]
    stored = dict(zip(labels, np.nanmean(file["data"]["points"][:3], axis=2).T, strict=False))
    for side, device in knee_devices(kinefit.read(path), ()).items():
        centre = stored[f"{side.upper()}FEO"] / 1000 - np.nanmean(device.corner, axis=0)
        assert np.linalg.norm(np.cross(centre, device.inward)) < 0.005


def test_a_device_places_the_knees_as_medial_markers_do(shared):
    folder, places = shared / "data" / "clinics", []
    walk = kinefit.read(folder / "b_walk1.c3d")
    for name in ("b_static.c3d", "b_static_kad.c3d"):
        static = kinefit.read(folder / name)
        subject = personalise(kinefit.load_model("human"), [walk], static=static)
        assert not subject.warnings
        posed = animate(subject.model, np.zeros(1), rest_motion(subject.model))
        markers = posed.predicted.channels("position")
        places.append([posed.joints[f"knee_{s}"] - markers[f"{s.upper()}KNE"] for s in "lr"])
    assert {a.label: a.segment for a in subject.assignments}["RKAX"] == "thigh_r"
    assert np.abs(np.subtract(*places)).max() < 0.012
