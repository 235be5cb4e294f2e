import numpy as np
import pytest

from estimators import GaussNewtonEKF
from kinefit import Joint, Model, Sensor
from kinefit.kinematics.animate import animate

TIMES = np.arange(400) / 100


def forearm(noise, limits):
    """One marker, 40 mm from the axis about which it turns."""
    turn = Joint("turn", "H", axis="z", value=np.pi / 2, std=0.9, limits=limits)
    place = Joint("place", "T", "turn", "known", value=[0.04, 0, 0])
    return Model([turn, place], [Sensor("marker", "position", "place", noise=noise)])


def fit(model, truth, dynamics="learned"):
    exact = animate(model, TIMES, truth[:, None]).predicted
    noise = np.random.default_rng(0).normal(0, 0.001, exact.positions.shape)
    tracker = GaussNewtonEKF(model, calibrate=False, noise="fixed", dynamics=dynamics)
    return tracker.estimate(exact.replace(positions=exact.positions + noise))


@pytest.mark.parametrize(("dynamics", "noise"), [("learned", 0.004), ("random_walk", 0.02)])
def test_a_band_does_not_shrink_at_a_limit(dynamics, noise):
    truth = np.radians(150 + 100 * np.sin(2 * TIMES))
    limited = fit(forearm(noise, np.radians([-40, 220])), truth, dynamics)
    free = fit(forearm(noise, None), truth, dynamics)
    pressed = truth > np.radians(235)
    assert limited.angles["turn"][pressed].max() < np.radians(230)
    assert (limited.angles_std["turn"] / free.angles_std["turn"])[pressed].min() > 0.75
    assert np.abs(np.diff(limited.angles["turn"])).max() < np.radians(5)


def test_the_band_holds_an_angle_that_a_limit_keeps_back():
    truth = np.radians(150 + 110 * np.sin(2 * TIMES))
    found = fit(forearm(0.004, np.radians([-40, 220])).replace(mount="skin"), truth)
    errors, std = np.abs(found.angles["turn"] - truth), found.angles_std["turn"]
    assert errors.max() > np.radians(30)
    assert (errors < 1.96 * std).mean() > 0.97
    assert std[truth < np.radians(190)].max() < np.radians(6)
