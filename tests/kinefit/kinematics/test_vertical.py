import numpy as np
import pytest

import kinefit
import synthetic
from estimators.sources.subject import Subject
from estimators.sources.upright import upright
from kinefit.kinematics.animate import Animator, rest_motion
from kinefit.kinematics.vertical import DIRECTIONS, direction, up_evidence

TIMES = np.arange(200) / 100


def likeliest(points, posture):
    return DIRECTIONS[up_evidence(points, TIMES, direction(posture)).argmax()]


@pytest.fixture(scope="module")
def standing():
    """(frames, markers, 3) of someone who stands still, with z up, far from the origin."""
    pose = synthetic.human(0.1, 10.0).recording.positions[0]
    return np.tile(pose - pose.min(axis=0) + 5.0, (len(TIMES), 1, 1))


def test_with_nothing_else_the_body_stands_upright(standing):
    assert likeliest(standing[..., [2, 0, 1]], "+x") == "+x"


def test_a_floor_outweighs_the_posture_of_someone_who_lies_on_it(standing):
    assert likeliest(standing[..., [2, 0, 1]] - [0, 0, 4.98], "+x") == "+z"


def test_a_swimmer_does_not_travel_upwards(standing):
    assert likeliest(standing[..., [2, 0, 1]] + np.outer(TIMES, [2, 0, 0])[:, None], "+x") != "+x"


def test_a_diver_falls_downwards(standing):
    heights = np.outer(-9.81 / 2 * (TIMES % 0.5 - 0.25) ** 2, [0, 0, 1])[:, None]
    assert likeliest(standing[..., [2, 0, 1]] + heights, "-z") == "+z"


@pytest.mark.parametrize("up", DIRECTIONS)
def test_a_stated_vertical_turns_the_floor_and_not_the_body(up):
    model = kinefit.load_model("human")
    stood = upright(Subject(model), [], up).model
    before, after = (Animator(m).evaluate(rest_motion(m), [])[1] for m in (model, stood))
    np.testing.assert_allclose(after, before, atol=1e-12)
    zero = Animator(stood)(TIMES[:1], 0 * rest_motion(stood), "zero").joints
    assert (zero["hip_l"] - zero["knee_l"])[0] @ direction(up) == pytest.approx(0.42)


def test_a_direction_that_is_no_axis_is_refused():
    with pytest.raises(kinefit.InputError, match="Choose from: \\+z"):
        direction("sky")
