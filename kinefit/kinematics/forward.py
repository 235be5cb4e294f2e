"""Forward kinematics (Todorov, eq. 37), and steps in the space of states."""

from kinefit.arrays import Array
from kinefit.compiled import inner_kernel
from kinefit.kinematics.coupling import follow
from kinefit.kinematics.rotations import (
    IDENTITY,
    ZERO,
    add,
    basis,
    conjugate,
    exp,
    log,
    multiply,
    quaternion_row,
    right_jacobian,
    rotate,
    row,
    scale,
    set_row,
    set_vector_at,
    vector_at,
)
from kinefit.kinematics.tree import HINGE, ROTATION, SLIDE, TRANSLATION, Frames, Tree


@inner_kernel
def place_frames(tree: Tree, value: Array, frames: Frames) -> None:
    """p = p_parent + q_parent t and q = q_parent * u for every joint.

    `value` is (parameters,). Those that follow others are set in it first.
    """
    if len(tree.ties):
        follow(tree.ties, tree.pieces, tree.rest, value, frames.slopes)
    for j in range(len(tree.parent)):
        parent, kind, first = tree.parent[j], tree.kind[j], tree.first[j]
        p = ZERO if parent < 0 else row(frames.origin, parent)
        q = IDENTITY if parent < 0 else quaternion_row(frames.quaternion, parent)
        if kind == TRANSLATION:
            p = add(p, rotate(q, vector_at(value, first)))
        elif kind == SLIDE:
            p = add(p, rotate(q, scale(value[first], row(tree.axis, j))))
        elif kind == HINGE:
            q = multiply(q, exp(scale(value[first], row(tree.axis, j))))
        else:
            q = multiply(q, exp(vector_at(value, first)))
        set_row(frames.origin, j, p)
        for i in range(4):
            frames.quaternion[j, i] = q[i]
        size = tree.first[j + 1] - first
        for i in range(size):
            if tree.moving[first + i]:
                local = row(tree.axis, j) if size == 1 else basis(i)
                if kind == ROTATION:
                    local = right_jacobian(vector_at(value, first), local)
                set_row(frames.direction, first + i, rotate(q, local))


@inner_kernel
def retract(tree: Tree, values: Array, step: Array, length: float, moved: Array) -> None:
    """moved = values (+) length * step. Balls turn in their own frames; all else adds.

    `moved` is another array than `values`; its entries outside the state are left alone.
    """
    for i in range(len(step)):
        level, p = tree.level[i], tree.parameter[i]
        moved[level, p] = values[level, p] + length * step[i]
    for first in tree.balls:
        turn = exp(scale(length, vector_at(step, tree.column[first])))
        set_vector_at(moved[0], first, log(multiply(exp(vector_at(values[0], first)), turn)))


@inner_kernel
def difference(tree: Tree, values: Array, reference: Array, step: Array) -> None:
    """step = values (-) reference: the inverse of `retract`."""
    for i in range(len(step)):
        level, p = tree.level[i], tree.parameter[i]
        step[i] = values[level, p] - reference[level, p]
    for first in tree.balls:
        back = conjugate(exp(vector_at(reference[0], first)))
        turn = log(multiply(back, exp(vector_at(values[0], first))))
        set_vector_at(step, tree.column[first], turn)
