"""Where registration starts, and which hypotheses go on."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import squareform
from scipy.spatial.transform import Rotation

from estimators.horn import align
from estimators.template import anatomy
from estimators.template.figure import Figure, sideless
from estimators.template.registration import Hypotheses, Registration
from estimators.template.tuning import TUNING
from kinefit.arrays import Array

_LEGS, _ARMS = "pelvis leg_l leg_r", "thorax arm_l arm_r"
# The parts of a body that a search starts from, and whether as keypoints.
_PARTS = (
    (f"{_LEGS} {_ARMS} head", 0),
    (f"{_LEGS} {_ARMS}", 0),
    (f"{_LEGS} {_ARMS} head", 1),
    (_LEGS, 0),
    ("leg_l leg_r", 0),
    (f"pelvis {_ARMS} head", 0),
    *((part.replace("?", side), 0) for side in "lr" for part in ("arm_?", "leg_?")),
    *((part.replace("?", side), 0) for side in "lr" for part in ("thorax arm_?", "pelvis leg_?")),
)
_UP = np.array([0.0, 0.0, 1.0])
# Each way to lay a body's length, breadth and depth along three axes.
_LAYINGS = Rotation.create_group("D4").as_matrix()


def by_labels(fit: Registration) -> Hypotheses:
    """The figure posed on the markers whose labels mean something, as markers and as keypoints."""
    figure, frames = fit.figure, _spread(fit, TUNING.compared_frames)
    state = _blank(fit, np.tile(frames, (2, 1)))
    state.keypoints[1] = 1
    likely = np.hstack([figure.chance, np.ones((2, len(figure.segments) + 1))])
    costs = fit.evidence.sites - likely[:, None]
    state.site[:] = np.where(fit.evidence.named, costs.argmin(axis=2), len(figure.sites) - 1)
    return _from_sites(fit, state)


def _as_one_limb(fit: Registration) -> Hypotheses:
    """The markers cut into three rigid groups, which are laid along each limb in either order."""
    figure, evidence = fit.figure, fit.evidence
    apart = np.nan_to_num(evidence.wobble + TUNING.reach * evidence.distance, nan=1.0)
    group = cut_tree(linkage(squareform(apart, checks=False), "average"), 3)[:, 0]
    between = [[np.mean(apart[group == a][:, group == b]) for a in range(3)] for b in range(3)]
    middle = np.argmin(np.max(between, axis=1))
    rank = (group - middle + 1) % 3
    limbs = [i for i, limb in enumerate(figure.limbs) if limb != sideless(limb)]
    state = _blank(fit, np.tile(_spread(fit, TUNING.compared_frames), (2 * len(limbs), 1)))
    for h, (limb, order) in enumerate(product(limbs, (rank, 2 - rank))):
        state.limbs[h] = np.arange(len(figure.limbs)) == limb
        state.site[h] = len(figure.landmarks) + np.flatnonzero(figure.limb == limb)[order]
    state.belief[:] = np.eye(state.belief.shape[2])[figure.bearer[state.site]]
    return _from_sites(fit, state)


def _from_sites(fit: Registration, state: Hypotheses) -> Hypotheses:
    figure = fit.figure
    spread = np.array([*figure.std.mean(axis=1), *(figure.high - figure.low).max(axis=1) / 2, 1.0])
    state.local[:] = _middles(figure)[state.site]
    state = fit.follow(_rooted(fit, state), spread[state.site], TUNING.rounds)
    return fit.anneal(state, TUNING.near_blur, TUNING.fine_blur, TUNING.rounds)


def by_shape(fit: Registration, rng: np.random.Generator) -> Hypotheses:
    """The best distinct matches of single frames, each then judged on several."""
    wide, near, fine, rounds = TUNING.wide_blur, TUNING.near_blur, TUNING.fine_blur, TUNING.rounds
    state = _starts(fit)
    if not len(state):
        return state
    state = fit.anneal(state, wide, near, rounds)
    # A part of a body has less shape to go by, so more of its hypotheses are kept.
    leader = state.limbs[state.cost.argmin()]
    effort = 1 if leader.sum() >= len(leader) - 1 else TUNING.part_effort
    state = _distinct(fit, state, 4 * TUNING.survivors * effort)
    state = fit.anneal(state, near, 1.5 * fine, rounds)
    for _ in range(TUNING.generations):
        mutants = _mutants(fit, _distinct(fit, state, TUNING.survivors), rng)
        state += fit.anneal(mutants, wide * 0.7, 1.5 * fine, rounds)
    state = extend(fit, _distinct(fit, state, TUNING.finalists * effort), TUNING.compared_frames)
    if effort > 1:
        state += _as_one_limb(fit)
    return state[np.argsort(state.cost)]


def extend(fit: Registration, state: Hypotheses, count: int) -> Hypotheses:
    """Carry hypotheses to about `count` keyframes, and improve them there."""
    frames = _spread(fit, count)
    gaps = np.abs(frames[:, None] - state.frames[:, None]).argmin(axis=2)
    angles = np.take_along_axis(state.angles, gaps[..., None], axis=1)
    blank = _blank(fit, np.tile(frames, (len(state), 1)))
    angles = (angles + blank.angles) / 2
    state = replace(state, frames=blank.frames, turn=blank.turn, shift=blank.shift, angles=angles)
    state = fit.follow(_rooted(fit, state), np.zeros(state.site.shape), TUNING.rounds)
    return fit.anneal(state, 2 * TUNING.fine_blur, TUNING.fine_blur, TUNING.rounds)


def disagreement(fit: Registration, state: Hypotheses) -> Array:
    """(hypotheses, hypotheses): the share of the markers that two put on different segments."""
    segments = fit.figure.bearer[state.site]
    return (segments[:, None] != segments).mean(axis=2)


def rest_places(figure: Figure) -> Array:
    """(sites, 3): about where each is in the anatomical position."""
    origins = np.vstack([figure.lineage @ figure.offset, np.zeros(3)])
    return origins[figure.bearer] + _middles(figure)


def _middles(figure: Figure) -> Array:
    return np.vstack([figure.mean, (figure.low + figure.high) / 2, np.zeros(3)])


def _spread(fit: Registration, count: int) -> Array:
    """From each stretch of the keyframes, the one that shows most."""
    stretches = np.array_split(np.arange(len(fit.seen)), min(count, len(fit.seen)))
    return np.array([own[fit.seen[own].sum(axis=1).argmax()] for own in stretches])


def _blank(fit: Registration, frames: Array) -> Hypotheses:
    figure, count, markers = fit.figure, len(frames), fit.seen.shape[1]
    return Hypotheses(
        frames=frames,
        turn=np.tile(np.eye(3), (*frames.shape, 1, 1)),
        shift=np.zeros((*frames.shape, 3)),
        angles=np.tile(figure.ranges[0], (*frames.shape, 1)),
        scales=np.zeros((count, figure.scaling.shape[2])),
        limbs=np.ones((count, len(figure.limbs)), dtype=bool),
        keypoints=np.zeros(count, dtype=int),
        site=np.full((count, markers), len(figure.sites) - 1),
        belief=np.zeros((count, markers, len(figure.segments) + 1)),
        local=np.zeros((count, markers, 3)),
        cost=np.zeros(count),
    )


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


def _starts(fit: Registration) -> Hypotheses:
    """Each part in each posture, laid each way along the markers of the most stretched frames."""
    figure = fit.figure
    postures = (*anatomy.POSTURES, *anatomy.ARM_POSTURES, *anatomy.LEG_POSTURES)
    usual_angles = {name: own[0] for name, own in anatomy.RANGES.items()}
    angles = np.radians(
        [[p.get(x, (usual_angles | p)[sideless(x)]) for x in figure.angles] for p in postures]
    )
    placed = fit.place(
        replace(_blank(fit, np.zeros((len(angles), 1), dtype=int)), angles=angles[:, None])
    )
    places = _middles(figure)[:-1]
    places[len(figure.on) :, 2] += (figure.high - figure.low)[:, 2] / 4  # where clusters reach
    on = figure.bearer[:-1]
    marks = (placed.axes[:, 0, on] @ places[..., None])[..., 0] + placed.origin[:, 0, on]
    common = np.hstack([figure.chance > 0.3, figure.density > 1.0])
    rows = []
    seeds = _seeds(fit)
    for (part, keypoints), (posture, mark) in product(_PARTS, enumerate(marks)):
        limbs = np.isin(figure.limbs, part.split())
        if postures[posture] in anatomy.ARM_POSTURES and "thorax" not in part:
            continue
        if postures[posture] in anatomy.LEG_POSTURES and not part.endswith("leg_l leg_r"):
            continue
        usual = mark[limbs[figure.limb[on]] & common[keypoints]]
        middle, axes, length = _box(
            usual, np.ones(len(usual)), _UP if "leg_l leg_r" in part else None
        )
        limbs |= limbs[figure.limbs.index("thorax")] & np.isin(figure.limbs, ["head", "pelvis"])
        for (frame, centre, along, extent), laying in product(seeds, _LAYINGS):
            if TUNING.sizes[0] < (size := extent / length) < TUNING.sizes[1]:
                turn = along @ laying @ axes.T
                shift = centre - size * turn @ middle
                rows.append((frame, turn, shift, angles[posture], np.log(size), limbs, keypoints))
    state = _blank(fit, np.zeros((len(rows), 1), dtype=int))
    arrays = (state.frames[:, 0], state.turn[:, 0], state.shift[:, 0], state.angles[:, 0])
    for i, array in enumerate((*arrays, state.scales[:, 0], state.limbs, state.keypoints)):
        for h, row in enumerate(rows):
            array[h] = row[i]
    return state


def _seeds(fit: Registration) -> list[tuple[int, Array, Array, float]]:
    """The frames to start from, each with its `_box`. Far markers are left out of that."""
    shown = fit.seen.sum(axis=1)
    full = np.flatnonzero(shown >= 0.9 * shown.max())
    boxes = [_box(*_crowd(fit, k)) for k in full]
    merit = np.array([box[2] for box in boxes])
    typical = np.argsort(merit)[len(merit) // 3]  # an arm or a club may be what stretches the rest
    for i, (k, (centre, axes, _)) in enumerate(zip(full, boxes, strict=True)):
        merit[i] /= 0.3 + ((fit.points[k, fit.seen[k]] - centre) @ axes[:, :2]).std(axis=0).sum()
    stretches = np.array_split(np.arange(len(full)), TUNING.seeds)
    chosen = {typical, *(own[merit[own].argmax()] for own in stretches if len(own))}
    return [*((full[i], *boxes[i]) for i in sorted(chosen)), _plumb_seed(fit, full)]


def _plumb_seed(fit: Registration, frames: Array) -> tuple[int, Array, Array, float]:
    """The frame that keeps closest to the long axis of the mean shape, as in mid-stride."""
    seen = fit.seen[frames][..., None]
    centred = (fit.points[frames] - np.nanmedian(fit.points_seen[frames], axis=1)[:, None]) * seen
    mean = np.median(centred, axis=0)
    axis = _box(mean, fit.evidence.weight)[1][:, 2]
    frame = frames[np.linalg.norm(np.cross(centred, axis), axis=2).mean(axis=1).argmin()]
    return frame, *_box(*_crowd(fit, frame), axis)


def _crowd(fit: Registration, frame: int) -> tuple[Array, Array]:
    """A frame's markers less the far ones, and their weights."""
    points, weight = fit.points[frame, fit.seen[frame]], fit.evidence.weight[fit.seen[frame]]
    distance = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    near = distance <= 3 * np.median(distance)
    return points[near], weight[near]


def _box(points: Array, weight: Array, long: Array | None = None) -> tuple[Array, Array, float]:
    """The points' centre, their principal axes, and their extent on the last, which is `long`."""
    mean = np.average(points, axis=0, weights=weight)
    scatter = (weight * (points - mean).T) @ (points - mean)
    if long is not None:
        scatter += 1e3 * scatter.trace() * np.outer(long, long)
    axes = np.linalg.eigh(scatter)[1]
    axes[:, 0] *= np.linalg.det(axes)
    along = (points - mean) @ axes[:, 2]
    return mean + axes[:, 2] * (along.max() + along.min()) / 2, axes, float(np.ptp(along))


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
    """Copies with some limbs posed at random; some also face about, or stand in another frame."""
    figure = fit.figure
    state = state[np.repeat(np.arange(len(state)), TUNING.mutants)]
    mean, std, low, high = figure.ranges
    drawn = np.clip(rng.normal(mean, std, state.angles.shape), low, high)
    limbs = rng.random(state.limbs.shape) < 0.35
    about = np.arange(len(state)) % TUNING.mutants == 0
    redrawn = limbs[:, figure.limb[figure.owner[3:]]]
    angles = np.where(redrawn[:, None], drawn, state.angles)
    angles[about] = mean
    state.turn[about] *= [-1, -1, 1]
    state.belief[:] = 0.0
    return replace(state, angles=angles, limbs=state.limbs | limbs)
