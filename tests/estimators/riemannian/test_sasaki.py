import numpy as np
import pytest
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.sasaki_metric import SasakiMetric, TangentBundle

from estimators.riemannian import sasaki

SPHERE = Hypersphere(2)


def draw(seed):
    rng, axes = np.random.default_rng(seed), np.empty((3, 3))
    sasaki.point_along(axes, tuple(rng.standard_normal(3)))
    return axes, rng.normal(0, 0.7, 2), rng.normal(0, 0.6, 4)


def embedded(axes, velocity):
    return np.array([axes[0], velocity @ axes[1:]])


def exponential(axes, velocity, tangent, steps):
    axes, velocity, transport = axes.copy(), velocity.copy(), np.empty((4, 4))
    sasaki.sasaki_exp(axes, velocity, tangent, steps, transport)
    return axes, velocity, transport


@pytest.mark.parametrize("seed", range(3))
def test_the_exponential_converges_to_that_of_geomstats(seed):
    axes, velocity, tangent = draw(seed)
    metric = SasakiMetric(TangentBundle(SPHERE), n_steps=500)
    theirs = metric.exp(tangent.reshape(2, 2) @ axes[1:], embedded(axes, velocity))
    ours = [embedded(*exponential(axes, velocity, tangent, n)[:2]) for n in (5, 50, 500, 50_000)]
    assert np.abs(ours[2] - theirs).max() < 1e-3
    errors = np.abs(np.array(ours[:3]) - ours[3]).max(axis=(1, 2))
    assert errors[:2] / errors[1:] == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize("seed", range(5))
def test_transport_keeps_the_inner_product_and_the_geodesics_own_tangent(seed):
    axes, velocity, tangent = draw(seed)
    transport = exponential(axes, velocity, tangent, 100_000)[2]
    assert transport.T @ transport == pytest.approx(np.eye(4), abs=1e-4)
    ends = [exponential(axes, velocity, t * tangent, 100_000) for t in (0.999, 1, 1.001)]
    slope = (embedded(*ends[2][:2]) - embedded(*ends[0][:2])) / 0.002 @ ends[1][0][1:].T
    assert transport @ tangent == pytest.approx(slope.ravel(), abs=1e-3)


@pytest.mark.parametrize("speed", [0, 1e-7, 0.1, 2])
def test_the_dynamics_and_their_differential(speed):
    axes, velocity, _ = draw(7)
    velocity *= speed

    def moved(tangent):
        there, carried, _ = exponential(axes, velocity, tangent, 1)
        sasaki.flow(there, carried, 1.3, differential)
        return there, carried

    differential = np.empty((4, 4))
    slopes = [embedded(*moved(h)) - embedded(*moved(-h)) for h in 1e-6 * np.eye(4)]
    there, carried = moved(np.zeros(4))
    assert differential == pytest.approx((slopes @ there[1:].T).reshape(4, 4).T / 2e-6, abs=1e-6)
    x, v = embedded(axes, velocity)
    assert there[0] == pytest.approx(SPHERE.metric.exp(1.3 * v, x))
    assert carried @ there[1:] == pytest.approx(SPHERE.metric.parallel_transport(v, x, 1.3 * v))


@pytest.mark.parametrize("angle", [0, 1e-7, 1, np.pi - 1e-6, np.pi])
def test_the_logarithm_leads_to_its_target(angle):
    axes = draw(0)[0]
    target = np.cos(angle) * axes[0] + np.sin(angle) * axes[2]
    sasaki.travel(axes, sasaki.sphere_log(axes, tuple(target)))
    assert axes[0] == pytest.approx(target, abs=1e-9)
    assert axes @ axes.T == pytest.approx(np.eye(3))
