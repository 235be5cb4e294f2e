"""A subject's lengths, from keyframes far enough apart to err on their own."""

from typing import NamedTuple

import numpy as np

from estimators.video.factors import Factors, Scored
from estimators.video.footage import Footage
from estimators.video.subject import Subject
from kinefit.arrays import Array
from kinefit.solving.levenberg_marquardt import Problem, Schedule, minimise

_HELD = 1e4  # times the prior's information


class Calibration(NamedTuple):
    """The subject with its constants, their covariance, and how the poses follow them."""

    subject: Subject
    covariance: Array  # (constants, constants)
    sensitivity: Array  # (keyframes, coordinates, constants)


def calibrate(subject: Subject, keyframes: Footage, states: Array, worth: float) -> Calibration:
    """Fit the constants, with the poses eliminated by Schur complement.

    Args:
        worth: how many independent frames the keyframes count as. A detector misplaces a joint in
            much the same way throughout, so this does not grow with the recording.
    """
    factors, count = Factors(subject, keyframes, calibrate=True), states.shape[1]
    information, unknowable = np.linalg.inv(subject.covariance), 0.0
    if (keyframes.views < 2).all():
        # One camera cannot tell size from distance. The fit holds the size, and its error stays.
        size = information @ subject.mean
        unknowable = np.outer(subject.mean, subject.mean) / (size @ subject.mean)
        information += _HELD * np.outer(size, size) / (size @ subject.mean)
    information *= len(states) / worth

    def cost(point: Scored) -> float:
        offset = point.states[0, count:] - subject.mean
        return point.cost.sum() + 0.5 * offset @ information @ offset

    def reduce(point: Scored, damping: float) -> tuple[Array, Array, Array, Array]:
        gradient, hessian, _ = factors.linearise(point)
        own, mixed = (
            hessian[:, :count, :count] + damping * np.diag(subject.damping),
            hessian[:, :count, count:],
        )
        solved = np.linalg.solve(own, -np.dstack([mixed, gradient[:, :count]]))
        through = np.einsum("kic,kid->cd", mixed, solved, optimize=True)
        reduced = information + hessian[:, count:, count:].sum(axis=0) + through[:, :-1]
        gradient[:, count:] += information @ (point.states[0, count:] - subject.mean) / len(states)
        return reduced, gradient[:, count:].sum(axis=0) + through[:, -1], solved, gradient

    def step(point: Scored, damping: float) -> tuple[Array, float]:
        reduced, slope, solved, gradient = reduce(point, damping)
        change = np.linalg.solve(reduced, -slope)
        steps = np.hstack([solved @ np.append(change, 1.0), np.tile(change, (len(states), 1))])
        return steps, -0.5 * np.sum(steps * gradient)

    def move(point: Scored, steps: Array) -> Scored:
        return factors.score(subject.moved(point.states, steps))

    start = factors.score(np.hstack([states, np.tile(subject.constants, (len(states), 1))]))
    problem = Problem(cost, step, move, lambda *_: (0.01 * len(states),) * 2)
    found = minimise(problem, start, 1.0, Schedule(least=0.01, stiff=1.0, easing=3.0), 12)[0]
    reduced, _, solved, _ = reduce(found, 0.01)
    covariance = np.linalg.inv(reduced) * len(states) / worth + unknowable
    return Calibration(
        subject.with_constants(found.states[0, count:]), covariance, solved[..., :-1]
    )
