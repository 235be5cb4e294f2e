"""Fits the skin prior to references. Each lab weighs the same, however many trials it has."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from estimators.gauss_newton.skin.displacement import ClusterMotion
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.skin.shape import depths, main_axes, shape_factor
from estimators.gauss_newton.tuning import TUNING
from experiments.tasks.references.evidence import Evidence, shift_and_turn
from kinefit.arrays import Array
from kinefit.uncertainty import SLOW

_GAPS, _NEARNESS = (0.004, 0.006, 0.008), (0.08, 0.12, 0.2)


def fit_prior(found: Sequence[Evidence]) -> SkinPrior:
    """Moments for the shape, and greatest likelihood for the rest."""
    girth = _mean(found, lambda own: (depth.mean() for depth in _depths(own)))
    variances = {
        "girth_spread": _mean(found, lambda own: ((d.mean() - girth) ** 2 for d in _depths(own))),
        "roundness": _mean(found, lambda own: (depth.var(ddof=1) for depth in _depths(own))),
        "slant": _mean(found, _squared_slants),
    }
    prior = _with(SkinPrior(), girth=np.exp(girth), **{k: v**0.5 for k, v in variances.items()})
    prior = _likeliest(found, _gap_cost, prior, gap=0.01, gap_slide=0.03)
    # These two weigh motion against shape, whose parts overlap, so they are chosen by the centres.
    options = [replace(prior, gap=gap, nearness=near) for gap in _GAPS for near in _NEARNESS]
    prior = min(options, key=lambda option: _mean(found, partial(_centre_cost, prior=option)))
    # A cluster's distance from its joint is only ever known from the centre that was found.
    bodies = [o.body._replace(centres=o.body.centres + centre_errors(o, prior)[0]) for o in found]
    located = [own._replace(body=body) for own, body in zip(found, bodies, strict=True)]
    start = dict.fromkeys(
        ["shift", "shift_slide", "turn", "turn_slide", "twist", "twist_slide"], 0.02
    )
    prior = _likeliest(located, _displacement_cost, prior, **start, falloff=1.0)
    wobble = _mean(located, partial(_unrepeated_shares, prior=prior))
    return _with(prior, wobble=min(wobble or 1.0, 1.0))  # with no repetition, nothing is shared


def _with(prior: SkinPrior, **values: float) -> SkinPrior:
    return replace(prior, **{name: float(f"{value:.2g}") for name, value in values.items()})


def _mean(found: Sequence[Evidence], measure: Callable[[Evidence], Iterator[float]]) -> float:
    values = [(own.lab, value) for own in found for value in measure(own)]
    counts = Counter(lab for lab, _ in values)
    return sum(value / counts[lab] for lab, value in values) / max(len(counts), 1)


def _likeliest(
    found: Sequence[Evidence],
    cost: Callable[..., Iterator[float]],
    prior: SkinPrior,
    **start: float,
) -> SkinPrior:
    def named(logs: Array) -> dict[str, float]:
        return dict(zip(start, np.exp(logs), strict=True))

    def total(logs: Array) -> float:
        return _mean(found, partial(cost, prior=replace(prior, **named(logs))))

    best = minimize(total, np.log([*start.values()]), bounds=[(-9, 2)] * len(start), tol=1e-5)
    return _with(prior, **named(best.x))


def _displacement_cost(own: Evidence, prior: SkinPrior) -> Iterator[float]:
    for segment in own.displacements:
        root = ClusterMotion(own.body, segment, prior)(own.swings)
        whitened = np.linalg.solve(root, shift_and_turn(own, segment)[0][..., None])
        yield float(np.mean((whitened**2).sum(axis=(1, 2)) + 2 * np.linalg.slogdet(root)[1]))


def _unrepeated_shares(own: Evidence, prior: SkinPrior) -> Iterator[float]:
    """How much a cluster's place differs between repetitions of a movement, over its variance.

    Two frames are repetitions if the pose agrees in them, and roughly so just before and after.
    """
    apart = np.linalg.norm(own.swings[:, None] - own.swings, axis=(2, 3))
    # Between the two, the joint has been elsewhere and a wobble has had time to be forgotten.
    alike = np.maximum.accumulate(np.triu(apart), axis=1) > 3 * TUNING.still
    alike &= own.times - own.times[:, None] > TUNING.horizon
    lag, frames = max(1, round(SLOW / np.median(np.diff(own.times)))), np.arange(len(apart))
    for near in ((frames + shift).clip(0, frames[-1]) for shift in (-lag, lag)):
        alike &= apart[np.ix_(near, near)] < 3 * TUNING.still
    first, second = np.nonzero(alike & (apart < TUNING.still))
    for segment in own.displacements if len(first) else ():
        root = ClusterMotion(own.body, segment, replace(prior, wobble=1.0)).wobble()
        whitened = np.linalg.solve(root, shift_and_turn(own, segment)[0].T).T
        yield float(np.mean((whitened[first] - whitened[second]) ** 2) / 2)


def _gap_variances(own: Evidence, prior: SkinPrior) -> Array:
    swings = (own.levers**2).sum(axis=(2, 3)) / 2
    return (prior.gap**2 + prior.gap_slide**2 * swings) * own.body.reach[:, None] ** 2


def _gap_cost(own: Evidence, prior: SkinPrior) -> Iterator[float]:
    variance = _gap_variances(own, prior)
    yield from ((own.gaps**2).mean(axis=2) / variance + np.log(variance)).mean(axis=1)


def centre_errors(own: Evidence, prior: SkinPrior) -> tuple[Array, Array]:
    """Each centre's (3,) error and (3, 3) covariance, from the clusters' motion and the shape."""
    weights, count = 1 / _gap_variances(own, prior), len(own.gaps)
    information = np.einsum("jkai,jkab,jk->jib", own.levers, own.levers, weights) + np.eye(3)
    pull = -np.einsum("jkai,jka,jk->ji", own.levers, own.gaps, weights).ravel()
    both = np.kron(np.eye(count), np.vstack([np.eye(3), np.eye(3)]))
    motion = block_diag(*information)
    gain = both @ np.linalg.inv(motion)
    factor, towards = shape_factor(own.body, own.swings, gain @ pull, gain @ both.T, prior)
    covariance = np.linalg.inv(motion + both.T @ factor @ both)
    errors = (covariance @ (pull + both.T @ towards)).reshape(-1, 3)
    return errors, np.einsum("jajb->jab", covariance.reshape(count, 3, count, 3))


def _centre_cost(own: Evidence, prior: SkinPrior) -> Iterator[float]:
    for error, covariance in zip(*centre_errors(own, prior), strict=True):
        yield error @ np.linalg.solve(covariance, error) + np.linalg.slogdet(covariance)[1]


def _depths(own: Evidence) -> Iterator[Array]:
    body = own.body
    for segment, along in own.shafts.items():
        joined = (body.sides == segment).any(axis=1)
        markers, start = body.markers[body.owner == segment], body.centres[joined][:1]
        yield depths(markers, start, along[None], body.reach[joined].mean())[0]


def _squared_slants(own: Evidence) -> Iterator[float]:
    axes, wander = main_axes(own.swings)
    for segment, along in own.shafts.items():
        for joint in np.flatnonzero((own.body.sides == segment).any(axis=1)):
            if wander[joint] < 0.1:  # else the joint has no one axis
                yield float(along @ axes[joint]) ** 2
