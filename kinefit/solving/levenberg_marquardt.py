"""The Levenberg-Marquardt driver. A problem brings its own linear algebra.

The filter's steps within one frame are compiled, and cannot call back into this.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from kinefit.arrays import Array

Point = TypeVar("Point")


@dataclass(frozen=True)
class Schedule:
    """How the damping follows a step's gain, as a share of the gain that it promised."""

    least: float = 0.0  # the damping's floor
    stiff: float = 0.0  # its floor after a poor step
    easing: float = 10.0  # its divisor after a good one
    poor: float = 0.0
    good: float = 0.0


@dataclass
class Problem(Generic[Point]):
    """A least-squares problem over points of any type.

    Attributes:
        cost: of a point.
        step: the damped Gauss-Newton step from a point, and about how much it should gain.
        move: the point that a step leads to.
        tolerance: (cost, damping, iteration) -> the least promise and gain worth going on for.
    """

    cost: Callable[[Point], float]
    step: Callable[[Point, float], tuple[Array, float]]
    move: Callable[[Point, Array], Point]
    tolerance: Callable[[float, float, int], tuple[float, float]]


def minimise(
    problem: Problem[Point], here: Point, damping: float, schedule: Schedule, iterations: int
) -> tuple[Point, float, bool]:
    """The best point found, the damping reached, and whether it converged.

    A straight step along a narrow, curved valley climbs its side. So where the schedule knows poor
    steps, one is judged only after a second has brought it back down.
    """
    for iteration in range(iterations):
        cost, (step, promised) = problem.cost(here), problem.step(here, damping)
        least_promise, least_gain = problem.tolerance(cost, damping, iteration)
        if promised < least_promise:
            return here, damping, True
        there = problem.move(here, step)
        if schedule.poor and cost - problem.cost(there) < schedule.poor * promised:
            back = problem.move(there, problem.step(there, max(damping, schedule.stiff))[0])
            there = min(there, back, key=problem.cost)
        gain = cost - problem.cost(there)
        if not gain > schedule.poor * promised:
            damping = max(10 * damping, schedule.stiff)
        elif gain > schedule.good * promised:
            damping = max(damping / schedule.easing, schedule.least)
        here = there if gain > 0 else here
        if 0 < gain < least_gain:
            return here, damping, True
    return here, damping, False
