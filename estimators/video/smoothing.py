"""A subject's lengths from keyframes, and the most probable motion near a given one."""

import itertools
from collections.abc import Iterator

import numpy as np

from estimators.video.factors import video_problem
from estimators.video.footage import Footage
from estimators.video.subject import Subject
from kinefit.arrays import Array
from kinefit.solving.least_squares import Shared

_BLOCK_ENTRIES = 600_000  # of the Hessians of the frames that are solved together
_MARGIN = 20  # frames on either side of a block that are only there to inform it
_HELD = 1e4  # times the prior's information


def calibrate(subject: Subject, keyframes: Footage, states: Array, worth: float) -> Shared:
    """Fit the constants to keyframes that are far enough apart to err on their own.

    Args:
        worth: how many independent frames the keyframes count as. A detector misplaces a joint in
            much the same way throughout, so this does not grow with the recording.
    """
    information, unknowable = np.linalg.inv(subject.covariance), 0.0
    if (keyframes.views < 2).all():
        # One camera cannot tell size from distance. The fit holds the size, and its error stays.
        size = information @ subject.mean
        unknowable = np.outer(subject.mean, subject.mean) / (size @ subject.mean)
        information += _HELD * np.outer(size, size) / (size @ subject.mean)
    problem, repeats = video_problem(subject, keyframes, calibrate=True), len(states) / worth
    found = problem.solve_shared(states, subject.mean, subject.mean, information * repeats, 12)
    return found._replace(covariance=found.covariance * repeats + unknowable)


def blocks(states: Array) -> Iterator[tuple[slice, slice]]:
    """Overlapping blocks of frames, and the part of each that is kept."""
    length = max(_BLOCK_ENTRIES // states.shape[1] ** 2, 3 * _MARGIN)
    edges = np.linspace(0, len(states), -(-len(states) // length) + 1).astype(int)
    for start, stop in itertools.pairwise(edges):
        first = max(start - _MARGIN, 0)
        yield slice(first, stop + _MARGIN), slice(start - first, stop - first)


def smooth(
    subject: Subject, footage: Footage, start: Array, memory: float, iterations: int = 12
) -> Array:
    """(frames, coordinates) from a start of the same shape."""
    states = start.copy()
    for block, _ in blocks(states):
        problem = video_problem(subject, footage.select(block), memory)
        states[block] = problem.solve_trajectory(states[block], iterations)
    return states
