"""The search for a match: from the labels, or from many starts of which the best go on."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.spatial.distance import squareform

from estimators.horn import align
from estimators.sources.same_subject import looseness
from estimators.sources.template.figure import sideless
from estimators.sources.template.registration import Hypotheses, Registration
from estimators.sources.template.starts import blank, random_angles, usual_starts
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.solving.keyframes import spread_frames


def by_labels(fit: Registration) -> Hypotheses:
    """The figure posed on the markers whose labels mean something, as markers and as keypoints."""
    figure, frames = fit.figure, spread_frames(fit.seen, TUNING.compared_frames)
    state = blank(fit, np.tile(frames, (2, 1)))
    state.keypoints[1] = 1
    likely = np.hstack([figure.chance, np.ones((2, len(figure.segments) + 1))])
    costs = fit.evidence.sites - likely[:, None]
    state.site[:] = np.where(fit.evidence.named, costs.argmin(axis=2), len(figure.sites) - 1)
    return _from_sites(fit, state)


def _as_one_limb(fit: Registration) -> Hypotheses:
    """The markers cut into three rigid groups, which are laid along each limb in either order."""
    from scipy.cluster.hierarchy import cut_tree, linkage  # slow to import, and seldom needed

    figure, evidence = fit.figure, fit.evidence
    apart = np.nan_to_num(looseness(evidence.distance, evidence.wobble), nan=1.0)
    group = cut_tree(linkage(squareform(apart, checks=False), "average"), 3)[:, 0]
    between = [[np.mean(apart[group == a][:, group == b]) for a in range(3)] for b in range(3)]
    middle = np.argmin(np.max(between, axis=1))
    rank = (group - middle + 1) % 3
    limbs = [i for i, limb in enumerate(figure.limbs) if limb != sideless(limb)]
    ways = product(limbs, (rank, 2 - rank))
    return _from_segments(fit, np.array([np.flatnonzero(figure.limb == a)[b] for a, b in ways]), 0)


def _from_segments(fit: Registration, segments: Array, keypoints: Array | int) -> Hypotheses:
    """The figure posed afresh on markers whose segments, (hypotheses, markers), are given."""
    figure, frames = fit.figure, spread_frames(fit.seen, TUNING.compared_frames)
    state = blank(fit, np.tile(frames, (len(segments), 1)))
    state.site[:], state.keypoints[:] = len(figure.landmarks) + segments, keypoints
    state.belief[:] = np.eye(state.belief.shape[2])[segments]
    state.limbs[:] = state.belief[..., :-1].max(axis=1) @ np.eye(len(figure.limbs))[figure.limb]
    thorax = state.limbs[:, [figure.limbs.index("thorax")]]  # it may hold its neighbours' markers
    state.limbs[:] |= thorax & np.isin(figure.limbs, ["head", "pelvis"])
    return _from_sites(fit, state)


def _from_sites(fit: Registration, state: Hypotheses) -> Hypotheses:
    figure = fit.figure
    spread = np.array([*figure.std.mean(axis=1), *(figure.high - figure.low).max(axis=1) / 2, 1.0])
    state.local[:] = figure.middles[state.site]
    state = fit.follow(_rooted(fit, state), spread[state.site], TUNING.rounds)
    return fit.anneal(state, TUNING.near_blur, TUNING.fine_blur, TUNING.rounds)


def by_shape(fit: Registration, rng: np.random.Generator) -> Hypotheses:
    """The best distinct matches, best first. While that helps, the search goes on from them."""
    state = usual_starts(fit)
    if not len(state):
        return state
    state = fit.anneal(state, TUNING.wide_blur, TUNING.near_blur, TUNING.rounds)
    # A part of a body has less shape to go by, so more of its hypotheses are kept.
    part = (~state.limbs[state.cost.argmin()]).sum() > 1
    found = _evolved(fit, state, rng, TUNING.population * (TUNING.part_effort if part else 1))
    found = _ordered(found + _as_one_limb(fit) if part else found)
    before = np.inf
    while fit.gain(found[:1]) < TUNING.gains[0] and found.cost[0] < before - TUNING.clear_margin:
        before, best = found.cost[0], _distinct(fit, found, 3)
        # A body that faces about has nearly the same shape, with its sides exchanged.
        segments = fit.figure.bearer[np.vstack([best.site, fit.figure.twin[best.site]])]
        found = _ordered(found + _from_segments(fit, segments, np.tile(best.keypoints, 2)))
        state = _mutants(fit, _frame_by_frame(found[:1]), rng)
        state = fit.anneal(state, TUNING.wide_blur, TUNING.near_blur, TUNING.rounds)
        found = _ordered(found + _evolved(fit, state, rng, TUNING.population))
    return found


def _evolved(
    fit: Registration, state: Hypotheses, rng: np.random.Generator, finalists: int
) -> Hypotheses:
    """Generations of hypotheses in single frames, whose best are then judged on several."""
    end = 1.5 * TUNING.fine_blur
    state = fit.anneal(_distinct(fit, state, 4 * finalists), TUNING.near_blur, end, TUNING.rounds)
    for _ in range(TUNING.generations):
        mutants = _mutants(fit, _distinct(fit, state, TUNING.population), rng)
        state += fit.anneal(mutants, 0.7 * TUNING.wide_blur, end, TUNING.rounds)
    return extend(fit, _distinct(fit, state, finalists), TUNING.compared_frames)


def _frame_by_frame(state: Hypotheses) -> Hypotheses:
    """A hypothesis for each frame of each."""
    posed = {name: getattr(state, name) for name in ("frames", "turn", "shift", "angles")}
    single = {name: own.reshape(-1, 1, *own.shape[2:]) for name, own in posed.items()}
    return replace(state[np.repeat(np.arange(len(state)), state.frames.shape[1])], **single)


def _ordered(state: Hypotheses) -> Hypotheses:
    return state[np.argsort(state.cost)]


def extend(fit: Registration, state: Hypotheses, count: int) -> Hypotheses:
    """Carry hypotheses to about `count` keyframes, and improve them there."""
    frames = spread_frames(fit.seen, count)
    gaps = np.abs(frames[:, None] - state.frames[:, None]).argmin(axis=2)
    angles = np.take_along_axis(state.angles, gaps[..., None], axis=1)
    fresh = blank(fit, np.tile(frames, (len(state), 1)))
    angles = (angles + fresh.angles) / 2
    state = replace(state, frames=fresh.frames, turn=fresh.turn, shift=fresh.shift, angles=angles)
    state = fit.follow(_rooted(fit, state), np.zeros(state.site.shape), TUNING.rounds)
    return fit.anneal(state, 2 * TUNING.fine_blur, TUNING.fine_blur, TUNING.rounds)


def disagreement(fit: Registration, state: Hypotheses) -> Array:
    """(hypotheses, hypotheses): the share of the markers that two put on different segments."""
    segments = fit.figure.bearer[state.site]
    return (segments[:, None] != segments).mean(axis=2)


def _rooted(fit: Registration, state: Hypotheses) -> Hypotheses:
    """The root, which is at the origin, moved onto the markers that are nearest in the tree."""
    figure, placed = fit.figure, fit.place(state)
    for h, sites in enumerate(state.site):
        used = sites < len(figure.sites) - 1
        segment, points = figure.bearer[sites[used]], fit.points[state.frames[h]][:, used]
        rest = (placed.axes[h][:, segment] @ state.local[h, used, :, None])[..., 0]
        weights = fit.seen[state.frames[h]][:, used] * 0.3 ** figure.lineage[segment].sum(axis=1)
        moved = align(rest + placed.origin[h][:, segment], points, weights)
        state.turn[h, moved.determined] = moved.matrix[moved.determined]
        state.shift[h] = np.nan_to_num(moved.translation)
    return state


def _distinct(fit: Registration, state: Hypotheses, count: int) -> Hypotheses:
    """The cheapest, less those that nearly repeat a cheaper one.

    One frame cannot tell legs from arms, so each kind of part pays for its cheaper fellows.
    """
    state = state[np.argsort(state.cost)]
    limbs = np.array([[x.startswith(kind) for kind in ("leg", "arm")] for x in fit.figure.limbs])
    kinds = np.column_stack([state.limbs.astype(int) @ limbs, state.keypoints])
    fellows = np.tril((kinds[:, None] == kinds).all(axis=2), -1).sum(axis=1)
    state = state[np.argsort(state.cost + TUNING.crowding * np.log1p(fellows))]
    differ = disagreement(fit, state) > TUNING.distinct
    kept: list[int] = []
    for h in range(len(state)):
        if len(kept) < count and differ[h, kept].all():
            kept.append(h)
    return state[kept]


def _mutants(fit: Registration, state: Hypotheses, rng: np.random.Generator) -> Hypotheses:
    """Copies of each hypothesis with some limbs posed at random, of which one faces about."""
    figure, count = fit.figure, TUNING.population
    state = state[np.repeat(np.arange(len(state)), count)]
    limbs = rng.random(state.limbs.shape) < TUNING.mutation
    redrawn = limbs[:, figure.limb[figure.owner[3:]]]
    angles = np.where(redrawn, random_angles(figure, rng, len(state)), state.angles[:, 0])
    angles[::count] = figure.ranges[0]
    state.turn[::count] *= [-1, -1, 1]
    state.belief[:] = 0.0
    return replace(state, angles=angles[:, None], limbs=state.limbs | limbs)
