import numpy as np
import pytest

import kinefit
from kinefit.kinematics.vertical import up_axis


@pytest.mark.parametrize("sign", "+-")
@pytest.mark.parametrize("shift", range(3))
def test_up_follows_the_data(fit, sign, shift):
    points = np.roll(fit[1].positions, shift, axis=2) * int(f"{sign}1")
    assert up_axis(points) == sign + "zxy"[shift]


@pytest.mark.parametrize(
    ("name", "up"),
    [("cmu/85_02.c3d", "+z"), ("cmu/60_12.c3d", "+z"), ("opensim/subject01_walk1.trc", "+y")],
)
def test_up_in_real_recordings(shared, name, up):
    assert up_axis(kinefit.read(shared / "data" / name).positions) == up
