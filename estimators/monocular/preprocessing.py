"""What a whole recording says of its own quality: noise, outliers, and roots through gaps."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from estimators.monocular.scene import Root, Scene
from estimators.monocular.splines import Spline, fit_spline
from estimators.monocular.tuning import TUNING
from kinefit.arrays import Array


def preprocess(scene: Scene) -> Scene:
    """The scene without outliers, with noise levels that the data bears out."""
    focal = np.array(scene.rig.camera[:2])
    seen, weight, rejected, levels = dict(scene.seen), dict(scene.weight), {}, []
    for name in scene.seen:
        pixels = seen[name] * focal
        strays = excursions(scene.times, pixels, weight[name], scene.pixel_noise)
        spline, outliers = _gate(scene.clock, pixels, weight[name] * ~strays, scene.pixel_noise)
        outliers |= strays
        levels += [np.sqrt(spline.noise)] if spline else []
        if outliers.any():
            rejected[name] = outliers
            seen[name] = np.where(outliers[:, None], np.nan, seen[name])
            weight[name] = np.where(outliers, 0.0, weight[name])
    noise, notes = scene.pixel_noise, list(scene.warnings)
    found = max(float(np.median(levels)), TUNING.least_noise) if levels else noise
    if scene.rig.pixel_noise is not None and found > max(1.5 * noise, 0.5):
        notes.append(f"the keypoints' noise is {found:.2g} px, not the rig's {noise:g}; it is used")
    if scene.rig.pixel_noise is None or found > 1.5 * noise:
        noise = found
    roots = {name: _smooth(scene, name) for name in scene.roots}
    scene = replace(scene, seen=seen, weight=weight, rejected=rejected)
    return replace(scene, roots=roots, pixel_noise=noise, warnings=tuple(notes))


def excursions(
    times: Array, pixels: Array, weight: Array, noise: float, cancelling: bool = True
) -> Array:
    """The frames between a sudden jump and a jump back, as when a detector takes another limb.

    With `cancelling`, the second jump must roughly undo the first.
    """
    strays, used = np.zeros(len(times), dtype=bool), np.flatnonzero(weight > 0)
    if len(used) < TUNING.neighbours:
        return strays
    steps = np.diff(times[used])[:, None]
    velocity = np.diff(pixels[used], axis=0) / steps
    jumps = steps * (velocity - median_filter(velocity, (5, 1), mode="mirror"))
    size = np.linalg.norm(jumps, axis=1) * np.sqrt(np.minimum(weight[used[1:]], weight[used[:-1]]))
    change = steps[:, 0] * np.linalg.norm(np.gradient(velocity, axis=0), axis=1)
    sudden = list(np.flatnonzero(size > TUNING.jump * np.maximum(_usual(change), noise)))
    while len(sudden) > 1:
        out, back = sudden.pop(0), sudden[0]
        brief = times[used[back]] - times[used[out + 1]] <= TUNING.excursion
        undone = np.sum((jumps[out] + jumps[back]) ** 2) < np.sum(jumps[out] ** 2) / 2
        if brief and (undone or not cancelling):
            strays[used[out + 1 : sudden.pop(0) + 1]] = True
    return strays


def _gate(clock: Array, pixels: Array, weight: Array, noise: float) -> tuple[Spline | None, Array]:
    """A track's spline, and the detections that stand out from both the noise and their
    neighbours' residuals, which are large in fast motion."""
    outliers, used = np.zeros(len(clock), dtype=bool), weight > 0
    for _ in range(4):
        spline = fit_spline(clock, pixels, np.where(outliers, 0.0, weight))
        if spline is None:
            break
        residual = (np.linalg.norm(pixels - spline.values, axis=1) * np.sqrt(weight))[used]
        before = outliers.copy()
        outliers[used] = residual > TUNING.gate * np.maximum(_usual(residual) / 1.18, noise)
        if (outliers == before).all():
            break
    return spline, outliers


def _usual(sizes: Array) -> Array:
    return np.maximum(median_filter(sizes, TUNING.neighbours, mode="mirror"), np.median(sizes))


def _smooth(scene: Scene, name: str) -> Root:
    root, times = scene.roots[name], scene.times
    if name in scene.rig.fixed:
        return root
    known = times[root.given]
    world = root.position + scene.centre
    straight = np.column_stack([np.interp(times, known, axis[root.given]) for axis in world.T])
    after = np.minimum(np.searchsorted(known, times), len(known) - 1)
    gap = np.minimum(np.abs(known[after] - times), np.abs(known[np.maximum(after - 1, 0)] - times))
    strayed = np.minimum(TUNING.root_drift * gap, 1.0) ** 2
    spline = fit_spline(scene.clock, world, 1.0 * root.given)
    stated = scene.rig.root_noise
    noise = stated**2 if stated is not None else spline.noise if spline else 0.0
    smooth, error = straight, noise
    if spline is not None and noise > 0:
        smooth, error = spline.values, noise * spline.leverage
    return Root(
        straight - scene.centre, noise + strayed, smooth - scene.centre, error + strayed, root.given
    )
