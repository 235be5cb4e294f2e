import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinefit import Joint, Model
from kinefit.kinematics.cardan import Cardan, cardan_angles, cardan_rotation_vectors


@pytest.mark.parametrize("sequence", ["x y z", "z x y", "z y x", "-z x -y", "y -x z"])
def test_angles_match_scipy_and_errors_match_finite_differences(sequence):
    rng = np.random.default_rng(0)
    signs = [-1 if word[0] == "-" else 1 for word in sequence.split()]
    order = "".join(word[-1] for word in sequence.split()).upper()
    for rotation in Rotation.from_rotvec(rng.normal(size=(20, 3))):
        angles = cardan_angles(rotation.as_rotvec()[None], sequence)
        np.testing.assert_allclose(angles[0], signs * rotation.as_euler(order), atol=1e-10)
        np.testing.assert_allclose(
            cardan_rotation_vectors(angles, sequence)[0], rotation.as_rotvec()
        )
        turn = rng.normal(size=3)
        nudged = (rotation * Rotation.from_rotvec(1e-7 * turn)).as_euler(order)
        band = np.array([[np.roll(row, -i) for i, row in enumerate(np.outer(turn, turn))]])
        cardan = Cardan(Model([Joint("ball", "R", sequence=sequence)]))
        std = np.sqrt(cardan.variances(angles, band)[0])
        np.testing.assert_allclose(std, abs(nudged - rotation.as_euler(order)) / 1e-7, rtol=1e-3)


def test_whole_turns_are_counted():
    heading = np.linspace(0, 4 * np.pi, 200)
    truth = np.stack([heading, 0.2 * np.sin(heading), 0.1 * np.cos(heading)], axis=1)
    vectors = Rotation.from_euler("ZXY", truth).as_rotvec()
    np.testing.assert_allclose(cardan_angles(vectors, "z x y"), truth, atol=1e-10)
