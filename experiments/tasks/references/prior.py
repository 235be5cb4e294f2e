"""Fits the skin prior to references. Each lab weighs the same, however many trials it has."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from estimators.gauss_newton.skin.displacement import cluster_motion, rigid_motion
from estimators.gauss_newton.skin.linkage import Linkage
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.skin.shape import depths, main_axes, shape_factor
from estimators.horn.alignment import fit_rigid
from experiments.task import Context, Result, Task
from experiments.tasks.references.cases import SIMULATED, Case, cases
from kinefit.arrays import Array

_FRAMES = 150  # at most, of a trial
_MODES = 4  # patterns of a joint's motion; later ones are below the cameras' noise
_GAPS, _NEARNESS = (0.004, 0.006, 0.008), (0.08, 0.12, 0.2)
CREDIT = (
    "The bone data is from Cereatti et al., J Biomech 62 (2017); the gait sessions are OpenSim's "
    "examples."
)


class Evidence(NamedTuple):
    """What one case shows, in the axes of its middle pose."""

    lab: str
    body: Linkage  # with the true centres
    swings: Array  # (frames, joints, 3)
    gaps: Array  # (joints, modes, 3) in each pattern of a joint's motion, at the true centre
    levers: Array  # (joints, modes, 3, 3) how a shift of the centre changes those
    shafts: dict[int, Array]  # segment -> the direction of its bone
    displacements: dict[int, Array]  # segment -> (frames, markers, 3) from the bone


def evidence(case: Case) -> Evidence:
    """From the frames that show everything."""
    names, tracks = (
        list(case.segments),
        [case.recording.select(labels=own).positions for own in case.segments.values()],
    )
    centres = np.stack(list(case.centres.values()), axis=1)
    frames = np.flatnonzero(np.isfinite(np.hstack([*tracks, centres])).all(axis=(1, 2)))
    frames = frames[:: 1 + len(frames) // _FRAMES]
    clusters = [fit_rigid(track[frames])[1] for track in tracks]
    turns = [Rotation.from_matrix(cluster.matrix) for cluster in clusters]
    sides = np.array([[names.index(name) for name in case.sides[joint]] for joint in case.centres])
    relative = [turns[a].inv() * turns[b] for a, b in sides]
    swings = np.stack([(own * own.mean().inv()).as_rotvec() for own in relative], axis=1)
    middle = int((swings**2).sum(axis=(1, 2)).argmin())
    owner = np.repeat(np.arange(len(names)), [track.shape[1] for track in tracks])
    body = Linkage(np.hstack(tracks)[frames[middle]], owner, centres[frames[middle]], sides)
    gaps, levers = [], []
    for joint, (a, b) in enumerate(sides):
        swings[:, joint] = turns[a][middle].apply(swings[:, joint])
        on_child = clusters[b].undo(centres[frames, joint, None]).mean(axis=0)
        gap = clusters[a].undo(clusters[b].apply(on_child))[:, 0]
        entries = relative[joint].as_matrix().reshape(-1, 9)
        modes = np.linalg.svd(entries - entries.mean(axis=0), full_matrices=False)[0]
        modes = modes[:, :_MODES].T / len(frames) ** 0.5
        gaps.append(modes @ gap)
        levers.append((modes @ entries).reshape(-1, 3, 3) @ clusters[b].matrix[middle].T)
    shafts = {names.index(name): own[frames[middle]] for name, own in case.shafts.items()}
    displacements = {}
    for name, (rotations, origins) in case.bones.items():
        local = (tracks[names.index(name)] - origins[:, None])[frames] @ rotations[frames]
        displacements[names.index(name)] = (local - local.mean(axis=0)) @ rotations[
            frames[middle]
        ].T
    shafts = {segment: own / np.linalg.norm(own) for segment, own in shafts.items()}
    return Evidence(case.lab, body, swings, np.array(gaps), np.array(levers), shafts, displacements)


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
    return _likeliest(located, _displacement_cost, prior, **start, falloff=1.0)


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


def _shift_and_turn(own: Evidence, segment: int) -> tuple[Array, Array]:
    """A cluster's (frames, 6) motion on its bone, and the (frames, 3 markers) that is left."""
    moved = own.displacements[segment].reshape(len(own.swings), -1)
    rigid = rigid_motion(own.body.markers[own.body.owner == segment]).reshape(-1, 6)
    whole = moved @ np.linalg.pinv(rigid).T
    return whole, moved - whole @ rigid.T


def _displacement_cost(own: Evidence, prior: SkinPrior) -> Iterator[float]:
    for segment in own.displacements:
        root = cluster_motion(own.body, segment, own.swings, prior)
        whitened = np.linalg.solve(root, _shift_and_turn(own, segment)[0][..., None])
        yield float(np.mean((whitened**2).sum(axis=(1, 2)) + 2 * np.linalg.slogdet(root)[1]))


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


def _simulator_sizes(own: Evidence) -> Iterator[dict[str, object]]:
    """Each part of the skin's motion, split into what follows the joint and what does not."""
    for segment in own.displacements:
        whole, left = _shift_and_turn(own, segment)
        parts = {"shift_m": whole[:, :3], "turn_rad": whole[:, 3:], "own_m": left}
        swings = own.swings[:, 0]
        for part, values in parts.items():
            following = swings @ np.linalg.lstsq(swings, values)[0]
            row = {"following": np.mean(following**2), "wobble": np.mean((values - following) ** 2)}
            yield row | {"lab": own.lab, "part": part, "swing": np.mean(swings**2) * 3}


@dataclass
class SkinPriorFit(Task):
    """The skin prior on all labs, and with each left out; and the simulator's sizes."""

    def run(self, context: Context) -> Result:
        every = cases(context.shared, context.seed)
        found = [evidence(case) for case in every]
        labs = ["none", *dict.fromkeys(case.lab for case in every)]
        rows = pd.DataFrame(
            {"left_out": lab} | asdict(fit_prior([own for own in found if own.lab != lab]))
            for lab in labs
        )
        parts = pd.DataFrame(row for own in found for row in _simulator_sizes(own))
        means = parts.groupby(["part", "lab"]).mean().groupby("part").mean()
        sizes = (
            pd.DataFrame({"per_rad": means.following / means.swing, "wobble": means.wobble}) ** 0.5
        )
        simulated = every[0].reference == SIMULATED
        return Result(
            rows,
            rows.drop(columns="left_out").iloc[0].to_dict(),
            data="simulated" if simulated else f"real: {', '.join(labs[1:])}",
            notes=["No reference was found; give shared=DIR." if simulated else CREDIT],
            tables={"priors": rows, "simulator": sizes.reset_index()},
        )
