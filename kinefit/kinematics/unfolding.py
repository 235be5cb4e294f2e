"""Cardan angles that stay continuous where the middle one passes a quarter turn.

Every rotation has two sets of Cardan angles, (a, b, c) and (a + pi, pi - b, c + pi). They meet at
gimbal lock, where b is a quarter turn and the first and third axes are one. A motion that passes
through the lock goes on in the other set. A measured motion misses the lock by its error, and its
exact a and c swing by half a turn there. So near the lock a is carried across from either side,
and b and c are the nearest that go with it. Those angles are within `LOCK` of the rotation, and
all others are exact. The standard errors of a and c grow there, as they do for exact angles.
"""

from itertools import pairwise

import numpy as np

from kinefit.arrays import Array, runs
from kinefit.model import Model
from kinefit.parts import unit_axis

LOCK = np.radians(10.0)  # about as well as skin markers tell a bone's direction
_NEAR = np.pi / 4  # from the lock; beyond it, such an error moves a and c by about its own size


def unfolded(model: Model, angles: Array) -> Array:
    """The (frames, coordinates) of `Cardan.angles`, with each ball's made continuous in place."""
    largest = np.fmax.reduce(np.abs(angles), axis=0, initial=0.0)
    for joint in (joint for joint in model.joints if joint.is_ball):
        first = model.coordinates.index(joint.coordinates[0])
        own, is_root = slice(first, first + 3), bool(model.places_root[first])
        wide = not is_root and largest[own].sum() > np.pi
        if (wide or largest[first + 1] > np.pi / 2 - _NEAR) and np.isfinite(angles[:, own]).all():
            hand = np.linalg.det([unit_axis(word, "sequence") for word in joint.sequence.split()])
            angles[:, own] = hand * _unfold(hand * angles[:, own], is_root)
    return angles


def _unfold(angles: Array, is_root: bool) -> Array:
    """(frames, 3) angles about x, y and z, with the middle one within a quarter turn."""
    cosine = np.cos(angles[:, 1])
    locked, near = cosine < np.sin(LOCK), cosine < np.sin(_NEAR)
    shift = np.pi * _in_second_set(angles, locked, near, is_root)
    if locked.any() or shift.any():
        angles = _carried(angles, shift, locked, near, is_root)
    found = np.array(angles)
    found[1:] -= 2 * np.pi * np.round(np.diff(angles, axis=0) / (2 * np.pi)).cumsum(axis=0)
    if is_root:  # which counts whole turns
        return found
    found -= 2 * np.pi * np.round(np.median(found, axis=0) / (2 * np.pi))
    return (
        found
        if (within := np.ptp(found, axis=0) < 2 * np.pi).all()
        else np.where(within, found, _wrapped(found))
    )


def _carried(angles: Array, shift: Array, locked: Array, near: Array, is_root: bool) -> Array:
    """The angles with the first moved by `shift`, and carried across each lock."""
    a, b, c = angles.T
    clear = np.flatnonzero(~near)
    carried = np.zeros(len(a))
    if len(clear):
        carried = np.interp(np.arange(len(a)), clear, np.unwrap((a + shift)[clear]))
    elif is_root:
        carried += a[0]
    allowed = np.where(locked, np.pi, np.arcsin(np.sin(LOCK) / np.fmax(np.cos(b), np.sin(LOCK))))
    for run in runs(near):
        if locked[run].any():
            shift[run] += np.clip(_wrapped(carried - a - shift)[run], -allowed[run], allowed[run])
    b, c = (
        np.arctan2(np.sin(b), np.cos(b) * np.cos(shift)),
        c + np.arctan2(-np.sin(shift) * np.sin(b), np.cos(shift)),
    )
    return np.column_stack([a + shift, b, c])


def _in_second_set(angles: Array, locked: Array, near: Array, is_root: bool) -> Array:
    """(frames,) true throughout each stretch between two locks that is better told in the second
    set. A root keeps its first angle across a lock. A joint takes the set that is nearer to rest.
    """
    second, last = np.zeros(len(angles), dtype=bool), None
    skipped = np.append(False, near[1:] & (np.cos(np.diff(angles[:, 0])) < 0))  # between two frames
    starts = np.flatnonzero(skipped | np.diff(locked, prepend=~locked[0])).tolist()
    for run in (slice(a, b) for a, b in pairwise([*starts, len(angles)]) if not locked[a]):
        clear = angles[run] if near[run].all() else angles[run][~near[run]]
        if is_root:
            second[run] = last is not None and np.cos(clear[0, 0] - last) < 0
            last = clear[-1, 0] + np.pi * second[run.start]
        else:
            second[run] = (np.abs(clear).sum(axis=1) > 1.5 * np.pi).all()
    return second


def _wrapped(angles: Array) -> Array:
    return (angles + np.pi) % (2 * np.pi) - np.pi
