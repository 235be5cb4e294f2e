import numpy as np
import pytest

from estimators.toolbox import EXAMPLE1, EXAMPLE2, EXAMPLE3, check, prepare, residual
from kinefit import InputError


def test_examples_and_covariances_are_the_originals(chain, hand):
    for reference, segment, arguments in (
        (chain, EXAMPLE2, (3, 1 / 20, [3, 20], [0, 20], 0.2, 10)),
        (hand, EXAMPLE3, (3, 1 / 66, [10, 50], [0, 50], 1, 1)),
    ):
        assert np.array_equal(segment, reference["segment"])
        _, info, *matrices = prepare(segment, *arguments)
        assert np.array_equal(info.type, reference["type"])
        for matrix, name in zip(matrices, ("S0", "R", "V"), strict=True):
            np.testing.assert_allclose(matrix, reference[name], rtol=1e-12)


def test_residual_is_the_originals(chain):
    addresses, _ = prepare(EXAMPLE2, 3)
    worst = 0.0
    for k in range(5):
        found = residual(chain["probe_y"][:, k], chain["probe_x"][:, k], EXAMPLE2, addresses)
        for ours, name in zip(found, ("probe_r", "probe_predict", "probe_J"), strict=True):
            worst = np.maximum(worst, np.abs(ours - chain[name][..., k]).max())
    print(f"residual: largest difference {worst:.1e}")
    assert worst < 1e-9


def test_a_goniometer_a_flipped_quaternion_and_a_missing_sensor():
    segment = np.array(EXAMPLE1)
    segment[1, 2] = 3
    addresses, _ = prepare(segment, 3)
    x = np.array([0.4, 2.0, 0.3])
    y = residual([], x + 0.1, segment, addresses)[1]
    assert y[:4] == pytest.approx([0.5, 2.1 * np.cos(0.5), 2.1 * np.sin(0.5), 0])
    upright = residual(y, x, segment, addresses)[0]
    y[4:] *= -1
    r, _, jacobian = residual(y, x, segment, addresses)
    assert r == pytest.approx(upright * [1, 1, 1, 1, -1, -1, -1])
    moved = [residual(y, x + step, segment, addresses)[0] for step in 1e-7 * np.eye(3)]
    assert jacobian == pytest.approx((moved - r).T / 1e-7, abs=1e-6)
    y[2] = np.nan
    assert np.flatnonzero(np.isnan(residual(y, x, segment, addresses)[0])).tolist() == [1, 2, 3]


def test_check_gives_the_originals_verdicts(capsys):
    assert [check(s) for s in (EXAMPLE1, EXAMPLE2, EXAMPLE3)] == [(0, 0, 0), (0, 0, 0), (0, 5, 0)]
    assert "one sample: null space of dimension 5" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((3, 1, 2, 1, 1), "segment 3: its parent"),
        ((2, 5, 2, 1, 1), "joint type"),
        ((2, 1, 1, 1, 1), "sensor must be"),
        ((2, 1, 2, 0, 1), "needs an axis"),
        ((2, 1, 3, 1, 1), "needs a hinge"),
        ((2, 1, 2, 1, 1.5), "integers"),
        ((2, 1, 2), "N x 5"),
    ],
)
def test_a_wrong_row_is_named(row, message):
    with pytest.raises(InputError, match=message):
        prepare([*EXAMPLE1[:2], row], 3)
