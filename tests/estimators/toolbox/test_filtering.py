import numpy as np
import pytest

from estimators.toolbox import EXAMPLE2, EXAMPLE3, estimate, estimate_ekf, prepare, residual
from kinefit import InputError


def run(method, reference, mode=3, **changes):
    given = reference | changes
    segment = given["segment"]
    arguments = given["Y"], given["x0"], given["S0"], segment, *prepare(segment, mode)
    return method(*arguments, given["R"], given["V"])


def test_the_ekf_is_the_originals(chain):
    X, Err, *_ = run(estimate_ekf, chain, Y=chain["Y"][:, :20])
    worst = np.abs([X - chain["X_ekf"], Err - chain["Err_ekf"]]).max()
    print(f"EKF, 20 steps: largest difference {worst:.1e}")
    assert worst < 1e-6


def test_gauss_newton_is_the_originals(chain):
    X, Err, S, Res, Pred, Cost = run(estimate, chain)
    theirs = chain["Err_gauss_newton"]
    states = np.sqrt(np.mean(((X - chain["X_gauss_newton"]) / theirs)[:, 20:] ** 2))
    errors = np.abs(Err / theirs - 1)[:, 20:].max()
    print(f"chain: states within {states:.3f} standard errors RMS, errors within {errors:.1%}")
    assert states < 0.25
    assert errors < 0.1
    assert np.sqrt(np.diag(S)) == pytest.approx(Err[:, -1])
    last = residual(chain["Y"][:, -1], X[:, -1], EXAMPLE2, prepare(EXAMPLE2)[0])
    assert np.array_equal(Res[:, -1], last[0])
    assert np.array_equal(Pred[:, -1], last[1])
    assert 2 < Cost[20:].mean() < 6  # half a chi-square of 12 residuals less up to 8 states


def test_the_real_hand_with_its_constants_then_fixed(hand):
    first = run(estimate, hand)
    x0 = np.where(hand["type"] == 2, first.X[:, -1], first.X[:, 20])
    second = run(estimate, hand, mode=1, x0=x0)
    assert np.array_equal(hand["segment"], EXAMPLE3)
    assert (x0[hand["type"] == 2] == second.X[hand["type"] == 2].T).all()
    assert np.isfinite(second.Pred).all()
    rms = np.sqrt(3 * np.nanmean(second.Res[:, 100:] ** 2))
    print(f"hand: marker RMS {rms:.3f} mm")
    assert rms < 0.37


def test_a_nearly_diagonal_V_gives_the_same_through_gaps(chain):
    Y = chain["Y"][:, :40].copy()
    Y[0, 10], Y[:, 20], Y[-1, 30] = np.nan, np.nan, np.nan
    for method, tolerance in ((estimate_ekf, 1e-5), (estimate, 0.25)):
        start = {"Y": Y, "x0": chain["X_true"][:, 0]}
        plain, full = (run(method, chain, **start, V=chain["V"] + c) for c in (0, 1e-14))
        assert np.sqrt(np.mean(((plain.X - full.X) / plain.Err) ** 2)) < tolerance
        assert plain.Err[0, 20] > 4


def test_correlated_noise_is_weighed_as_least_squares_does():
    segment = [(0, 0, 0, 0, 0), (1, 1, 2, 1, 1)]  # a point on the x axis
    V = np.array([[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]])
    found = estimate([[3], [1], [0]], [0], [[1e12]], segment, *prepare(segment), [[0]], V)
    assert (found.X[0, 0], found.Err[0, 0]) == pytest.approx((3 - 0.8, 0.6))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("Y", np.transpose, "14 rows"),
        ("x0", np.diff, "17 numbers"),
        ("V", np.zeros_like, "positive definite"),
        ("R", np.negative, "covariance"),
    ],
)
def test_wrong_arguments_are_named(chain, name, change, message):
    with pytest.raises(InputError, match=message):
        run(estimate, chain, **{name: change(chain[name])})
