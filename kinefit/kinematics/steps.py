"""Differences between, and steps on, whole arrays of states."""

import numpy as np

from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import exp, log, multiply, scale, set_vector_at, vector_at
from kinefit.kinematics.tree import Tree


@kernel
def _compose(columns: Array, sign: float, first: Array, second: Array, result: Array) -> None:
    for k in range(len(result)):
        for i in columns:
            turn = multiply(exp(scale(sign, vector_at(first[k], i))), exp(vector_at(second[k], i)))
            set_vector_at(result[k], i, log(turn))


def _composed(tree: Tree, sign: float, first: Array, second: Array) -> Array:
    """sign first + second, with each ball's rotation vectors composed as turns."""
    first, second = (np.array(own, order="C") for own in np.broadcast_arrays(first, second))
    result = sign * first + second
    _compose(tree.column[tree.balls], sign, first, second, result)
    return result


def state_differences(tree: Tree, states: Array, references: Array) -> Array:
    """states (-) references, (frames, states), with each ball's as a turn in its own frame."""
    return _composed(tree, -1.0, references, states)


def moved_states(tree: Tree, states: Array, steps: Array) -> Array:
    """states (+) steps, (frames, states): the inverse of `state_differences`."""
    return _composed(tree, 1.0, states, steps)
