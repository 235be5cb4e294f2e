import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from synthetic.creatures import robot, snowman


@pytest.mark.parametrize(("creature", "segments", "markers"), [(robot, 12, 108), (snowman, 5, 60)])
def test_it_travels_and_exercises_every_joint(creature, segments, markers):
    recording, truth = creature(5)
    assert (len(truth.segments), len(recording.labels)) == (segments, markers)
    assert np.ptp(recording.positions[..., 0].mean(axis=1)) > 2
    assert min(np.std(angle) for name, angle in truth.angles.items() if "joint" in name) > 0.03


def test_the_snowmans_markers_lie_on_its_surface_and_it_leaves_the_ground():
    recording, truth = snowman(2, noise=0)
    base = truth.poses["base"]
    points = recording.select(labels=truth.segments[0].markers).positions[7]
    local = Rotation.from_quat(base[7, 3:], scalar_first=True).inv().apply(points - base[7, :3])
    np.testing.assert_allclose(np.linalg.norm(local, axis=1), 0.4)
    assert np.ptp(base[:, 2]) > 0.3
