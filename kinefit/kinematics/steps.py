"""Differences between, and steps on, whole arrays of states."""

import numpy as np
from scipy.spatial.transform import Rotation

from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import conjugate, exp, log, multiply, set_vector_at, vector_at
from kinefit.kinematics.tree import Tree


@kernel
def _turns_between(columns: Array, states: Array, references: Array, steps: Array) -> None:
    for k in range(len(steps)):
        for i in columns:
            back = conjugate(exp(vector_at(references[k], i)))
            set_vector_at(steps[k], i, log(multiply(back, exp(vector_at(states[k], i)))))


def state_differences(tree: Tree, states: Array, references: Array) -> Array:
    """states (-) references, (frames, states), with each ball's as a turn in its own frame."""
    states = np.array(states, order="C")
    references = np.array(np.broadcast_to(references, states.shape), order="C")
    steps = states - references
    _turns_between(tree.column[tree.balls], states, references, steps)
    return steps


def moved_states(tree: Tree, states: Array, steps: Array) -> Array:
    """states (+) steps, (frames, states): the inverse of `state_differences`."""
    moved = states + steps
    for ball in (np.s_[:, i : i + 3] for i in tree.column[tree.balls]):
        turned = Rotation.from_rotvec(states[ball]) * Rotation.from_rotvec(steps[ball])
        moved[ball] = turned.as_rotvec()
    return moved
