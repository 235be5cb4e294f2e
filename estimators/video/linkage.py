"""Any rig of links, such as an animal's, as a model that starts from triangulation."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.monocular.scene import intersect, unit
from estimators.monocular.splines import fit_spline
from estimators.video.footage import Footage
from estimators.video.subject import Subject
from estimators.video.tuning import TUNING
from kinefit.arrays import Array, runs
from kinefit.errors import InputError
from kinefit.kinematics.batched import product
from kinefit.model import Model
from kinefit.parts import Body, Joint, Sensor
from kinefit.rig import Link

_VAGUE = 10.0  # rad: the prior of a link's turn, of which only its twist needs any


def build_linkage(links: Sequence[Link], footage: Footage) -> tuple[Subject, Array]:
    """The subject, with a ball joint at the start of each link, and its rough states."""
    placed = dict(zip(footage.keypoints, footage.triangulated().swapaxes(0, 1), strict=True))
    children = {link.child for link in links}
    roots = [name for name in footage.keypoints if name not in children]
    points = {name: _bridged(footage, name, placed[name]) for name in roots}
    lengths = {link.child: _length(link, placed) for link in links}
    size = float(np.median(list(lengths.values())))
    joints = [Joint(f"{name}_at", "T", std=1e6 * size) for name in roots]
    states = [points[name] for name in roots]
    noises = [np.tile(_process_noise(footage, own / size), (3, 1)) * size**2 for own in states]
    turns = dict.fromkeys(roots, Rotation.identity())
    for parent, child, stated in links:
        along = _directions(footage, child, points[parent], placed[child], lengths[child])
        points[child] = points[parent] + lengths[child] * along
        turns[child] = _carried(along)
        local = turns[parent].inv() * turns[child]
        std = 0.0 if stated > 0 else TUNING.link_std * lengths[child]
        joints += [
            Joint(f"{child}_turn", "R", f"{parent}_at", value=local.mean().as_rotvec(), std=_VAGUE),
            Joint(
                f"{child}_at",
                "T",
                f"{child}_turn",
                "constant" if std else "known",
                value=(0.0, 0.0, lengths[child]),
                std=(0.0, 0.0, std),
            ),
        ]
        states.append(local.as_rotvec())
        noises.append(np.tile(_process_noise(footage, along), (3, 1)))
    bodies = [Body(name, f"{name}_at") for name in roots]
    bodies += [Body(link.child, f"{link.child}_turn") for link in links]
    sensors = [Sensor(name, "position", f"{name}_at") for name in footage.keypoints]
    model = Model(joints, sensors, bodies, name="rig")
    prior, (acceleration, wandering) = model.parameters, np.vstack(noises).T
    limits = np.tile([-np.inf, np.inf], (len(wandering), 1))
    constants = prior.value[prior.constant], np.diag(prior.std[prior.constant] ** 2)
    return Subject(model, *constants, limits, acceleration, wandering, size), np.hstack(states)


def _bridged(footage: Footage, name: str, points: Array) -> Array:
    """A triangulated track, straight through its gaps."""
    known, times = np.isfinite(points[:, 0]), footage.times
    if not known.any():
        raise InputError(f"no two cameras ever see {name!r} together; take it out of the rig")
    return np.column_stack([np.interp(times, times[known], axis[known]) for axis in points.T])


def _directions(footage: Footage, name: str, start: Array, end: Array, length: float) -> Array:
    """A link's directions. Where only one camera sees its end, they lead to that camera's ray."""
    along = unit(_bridged(footage, name, end - start))
    place = footage.keypoints.index(name)
    lone, ways = footage.views[:, place] == 1, np.empty((len(start), 2, 3))
    for c, camera in enumerate(footage.cameras):
        own = lone & footage.seen[:, c, place]
        offset = start[own] - camera.centre
        ends = intersect(camera.rays(footage.points[own, c, place]), offset, length)
        ways[own] = unit(np.stack(ends, axis=1) - offset[:, None])
    for run in runs(lone):
        # Of the near and the far solution throughout, that which best meets the frames around.
        edges = [run.start, run.stop - 1]
        along[run] = ways[run, np.einsum("kwi,ki->w", ways[edges], along[edges]).argmax()]
    return along


def _length(link: Link, placed: dict[str, Array]) -> float:
    lengths = np.linalg.norm(placed[link.child] - placed[link.parent], axis=1)
    if not (lengths > 0).any():
        if link.length > 0:
            return link.length
        raise InputError(
            f"{link.parent!r} and {link.child!r} are never triangulated apart; leave the link out"
        )
    found = float(np.median(lengths[lengths > 0]))
    if link.length > 0 and not 0.5 < link.length / found < 2:
        raise InputError(
            f"the rig makes {link.parent} -> {link.child} {link.length:g} m long, and the cameras "
            f"{found:.3g}. Leave the length out, or give the calibration's unit with --units"
        )
    return link.length if link.length > 0 else found


def _carried(directions: Array) -> Rotation:
    """Frames whose z follows (frames, 3) directions, with no twist from one to the next."""
    before = np.vstack([[0.0, 0.0, 1.0], directions[:-1]])
    arcs = np.column_stack([1 + np.sum(before * directions, axis=1), np.cross(before, directions)])
    arcs[arcs[:, 0] < 1e-12, 1] = 1.0  # a half turn about x, from z to -z
    turns, span = arcs / np.linalg.norm(arcs, axis=1, keepdims=True), 1
    while span < len(turns):  # a cumulative product, by doubling
        turns[span:], span = product(turns[span:], turns[:-span]), 2 * span
    return Rotation.from_quat(turns, scalar_first=True)


def _process_noise(footage: Footage, track: Array) -> tuple[float, float]:
    """A track's `acceleration` and `wandering`, in units of a link's length."""
    period, weight = footage.period, np.ones(len(track))
    spline = fit_spline((footage.times - footage.times[0]) / period, track, weight, order=2)
    if spline is None:
        return 0.01 / period**3, 0.1 / period
    speed = np.mean(np.diff(spline.values, axis=0) ** 2)
    acceleration = max(spline.process, 1e-10) / period**3
    return acceleration, TUNING.link_persistence * max(speed, 1e-8) / period
