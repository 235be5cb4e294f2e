"""On sliders the problem is linear, so one dense Gaussian conditioning gives the exact answer."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from estimators.gauss_newton.filtering.filter import Filter, Options
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.filtering.smoother import smooth
from estimators.gauss_newton.tuning import TUNING
from kinefit import Joint, Model, Recording, Sensor

FRAMES, NOISE, MOTION = 14, 0.05, 0.7
MODEL = Model(
    [
        Joint("base", "S", axis="y"),
        Joint("slide", "S", "base", axis="x", std=0.4, motion=MOTION),
    ],
    [Sensor("reading", "goniometer", "slide", noise=NOISE)],
)


def exact_prior(times, order, rate, first):
    """The joint covariance of the slider's states at all times, by Van Loan's method."""
    drift = np.eye(order, k=1)
    drift[-1] = -np.poly([-rate] * order)[:0:-1]
    white = np.zeros((order, order))
    white[-1, -1] = MOTION**2 * TUNING.crossover ** (2 * order - 2)
    blocks = [[None] * len(times) for _ in times]
    blocks[0][0] = first
    for k, dt in enumerate(np.diff(times), start=1):
        both = expm(dt * np.block([[-drift, white], [0 * white, drift.T]]))
        carry = both[order:, order:].T
        for j in range(k):
            blocks[k][j] = carry @ blocks[k - 1][j]
            blocks[j][k] = blocks[k][j].T
        blocks[k][k] = carry @ blocks[k - 1][k - 1] @ carry.T + carry @ both[:order, order:]
    return np.block(blocks)[::order, ::order]


def posterior(prior, readings):
    seen = np.isfinite(readings)
    spread = prior[np.ix_(seen, seen)] + NOISE**2 * np.eye(seen.sum())
    gain = prior[:, seen] @ np.linalg.inv(spread)
    likelihood = multivariate_normal(cov=spread).logpdf(readings[seen])
    return gain @ readings[seen], np.diag(prior - gain @ prior[seen]), likelihood


@pytest.mark.parametrize("relax", [False, True])
@pytest.mark.parametrize("order", [1, 3])
def test_filter_and_smoother_are_exact_with_uneven_steps_and_gaps(order, relax):
    rng = np.random.default_rng(order)
    times = np.cumsum(rng.uniform(0.01, 0.1, FRAMES))
    readings = np.sin(4 * times) + NOISE * rng.standard_normal(FRAMES)
    readings[5:8] = np.nan
    model = MODEL.replace(
        bodies=(), joints=[*MODEL.joints, Joint("tip", "S", "base", "known", axis="z")]
    )
    engine = Filter(model, Options(order=order, relax=relax))
    assert (engine.dynamics.relaxation[1] > 0) == relax
    own = np.arange(order) * 2 + 1
    prior = exact_prior(
        times, order, engine.dynamics.relaxation[1], engine.memory.covariance[np.ix_(own, own)]
    )
    observed = Observations(model, Recording(times, angles={"reading": readings})).block(
        slice(None)
    )
    trace = engine.run(engine.load(np.diff(times, prepend=times[0]), observed))

    for k in range(FRAMES):
        mean, variance, likelihood = posterior(prior[: k + 1, : k + 1], readings[: k + 1])
        assert trace.states[k, 1] == pytest.approx(mean[k], abs=1e-7)
        assert trace.covariance[k, 1, 1] == pytest.approx(variance[k], rel=1e-6)
    assert trace.scores[:, 1].sum() == pytest.approx(likelihood, abs=1e-5)
    smooth(engine, trace)
    assert np.allclose(trace.states[:, 1], mean, atol=1e-7)
    assert np.allclose(trace.covariance[:, 1, 1], variance, rtol=1e-5)
