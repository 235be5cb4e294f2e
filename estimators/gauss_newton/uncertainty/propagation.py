"""The errors that a filter with fixed constants and white noise leaves out."""

import math
from functools import cached_property, partial

import numpy as np

from estimators.gauss_newton.fast.bundles import supports
from estimators.gauss_newton.filtering.bundles import joint_limits
from estimators.gauss_newton.filtering.marginals import centre_probes
from estimators.gauss_newton.skin.displacement import displacement
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.tuning import TUNING
from estimators.gauss_newton.uncertainty.along_tree import sizes_along_tree
from estimators.gauss_newton.uncertainty.interpolation import PoseInterpolation
from estimators.gauss_newton.uncertainty.sensitivity import Frames, Responses, responses
from kinefit.arrays import Array, median_seen, runs
from kinefit.compiled import kernel, single_thread
from kinefit.estimate import Bone, Estimate
from kinefit.kinematics.linearise import Linearisation
from kinefit.kinematics.tree import build_tree
from kinefit.model import Model
from kinefit.recording import Recording
from kinefit.solving.keyframes import spread_frames
from kinefit.uncertainty import SLOW, ErrorSource, Part, add_variances, by_name

_RESIDUALS, _CONSTANTS, _SLIDE, _WOBBLE = "residuals", "constants", "skin's slide", "skin's wobble"


def persistence(observed: Recording, predicted: Recording) -> float:
    """The share of the markers' residual that outlasts a frame, which averaging cannot remove."""
    labels = [label for label in predicted.labels if label in observed.labels]
    lag = max(1, round(TUNING.persistence_lag * observed.rate)) if observed.frames > 1 else 1
    if not labels or observed.frames < 10 * lag:
        return 0.0
    frames = np.arange(0, observed.frames - lag, 1 + observed.frames // TUNING.coarse_frames)
    ours, theirs = ([own.labels.index(label) for label in labels] for own in (observed, predicted))
    now, later = (
        observed.positions[rows].take(ours, 1) - predicted.positions[rows].take(theirs, 1)
        for rows in (frames, frames + lag)
    )
    both, apart = (np.square(own).reshape(-1, 3) @ np.ones(3) for own in (now + later, now - later))
    if not (both > 0).any():
        return 0.0
    both, apart = median_seen(np.column_stack([both, apart]))  # so that outliers do not count
    return float(max(0.0, (both - apart) / (both + apart)))


class _Causes:
    """What the errors of some frames answer to.

    It keeps only their poses, so that loadings, which few users want, can be found when asked for.
    """

    def __init__(
        self, model: Model, frames: Frames, covariance: Array | None, skin: SkinPrior | None
    ) -> None:
        self._model, self._covariance, self._all = model, covariance, frames
        self._skin = displacement(model, skin) if skin else None

    def sizes(self) -> dict[str, Array]:
        """Cause -> (frames, series) standard errors; the first is one frame's noise."""
        model, covariance, skin = self._model, self._covariance, self._skin
        if supports(model) and not any(joint.driver for joint in model.followers):
            sizes = sizes_along_tree(model, covariance, skin, self._all)
        else:
            sizes = self._dense_sizes()
        moves = bool(skin and skin.clusters)
        uncertain = covariance is not None and covariance.size > 0
        wanted = {_RESIDUALS: True, _CONSTANTS: uncertain, _SLIDE: moves, _WOBBLE: moves}
        return {cause: sizes[:, i] for i, cause in enumerate(wanted) if wanted[cause]}

    def _dense_sizes(self) -> Array:
        """(frames, 4, series), found in the key frames and carried to the rest."""
        found = self._responses()
        squares = np.zeros((len(found.noise), 4, found.noise.shape[1]), dtype=np.float32)
        squares[:, 0] = found.noise**2
        squares[:, 1] = np.einsum("ksf,ksf->ks", found.constants, found.constants)
        if self._skin:
            slide = self._skin.slide_variances(self._frames.poses)
            squares[:, 2] = np.einsum("ksf,kf->ks", found.modes**2, slide)
            squares[:, 3] = found.modes**2 @ self._skin.wobbles**2
        sizes = self.carry.sizes(np.sqrt(squares).reshape(len(squares), -1))
        return sizes.reshape(-1, *squares.shape[1:])

    @cached_property
    def carry(self) -> PoseInterpolation:
        """From the key frames to all."""
        return PoseInterpolation(self._model, self._all.angles, self._all.used)

    @cached_property
    def _frames(self) -> Frames:
        return Frames(*(own[self.carry.keys] for own in self._all))

    def loadings(self, cause: str) -> tuple[Array, Array]:
        """The basis and the loadings of the constants, or of the slide."""
        return self._loadings[cause]

    @cached_property
    def _loadings(self) -> dict[str, tuple[Array, Array]]:
        with single_thread():
            found, loadings = self._responses(), {}
            if found.constants.size:
                loadings[_CONSTANTS] = self.carry.loadings(found.constants)
            if self._skin and found.modes.size:
                turned, shape = self._skin.swings(self._frames.poses)[0], found.noise.shape
                slides = [cluster.slide(turned) for cluster in self._skin.clusters.values()]
                owners = np.repeat(np.arange(len(slides)), [own.shape[1] for own in slides])
                slide = found.modes.reshape(*shape, -1, 6).take(owners, axis=2)
                slide *= np.hstack(slides).astype(np.float32)[:, None]
                loadings[_SLIDE] = self.carry.loadings(slide.reshape(*shape, -1))
        return loadings

    def _responses(self) -> Responses:
        """A learned joint's zero is only the middle of its motion. So on skin, where it would swamp
        the rest, the constant part of an angle's error is left out."""
        found = responses(self._model, self._covariance, self._skin, self._frames)
        if self._skin and self._model.learned:
            for i in np.flatnonzero(~self._model.places_root):
                ordered = np.sort(found.constants[self.carry.typical, i].T.copy())
                found.constants[:, i] -= ordered[:, ordered.shape[1] // 2]
        return found


def add_lasting_errors(
    estimate: Estimate, used: Array, covariance: Array | None, skin: SkinPrior | None, share: float
) -> list[ErrorSource]:
    """The lasting `share` of the sensors' noise, then the errors of constants, skin and limits.

    They widen the estimate's standard errors, in place. `used` is (frames, sensors) bool.
    """
    model, motion = estimate.model, estimate.motion
    assert model is not None
    assert motion is not None
    frames = spread_frames(used, max(40, round(np.ptp(estimate.times) * TUNING.error_rate)))
    angles = np.column_stack([estimate.angles[name][frames] for name in model.coordinates])
    causes = _Causes(model, Frames(motion[frames], angles, used[frames]), covariance, skin)
    sizes, times = causes.sizes(), estimate.times[frames]
    held = _held_back(model, angles, sizes[_RESIDUALS])
    sizes[_RESIDUALS] *= share**0.5
    parts: dict[str, Part] = {_RESIDUALS: "skin" if skin else "noise", _CONSTANTS: "zero"}
    sources = []
    for cause, table in sizes.items():
        of_angles, of_joints = by_name(table, model.coordinates, estimate.joints)
        sized = partial(ErrorSource, cause, parts.get(cause, "skin"), times=times)
        sized = partial(sized, angles=of_angles, joints=of_joints)
        shared = cause in (_CONSTANTS, _SLIDE)
        sources.append(
            sized(loadings=partial(causes.loadings, cause)) if shared else sized(memory=SLOW)
        )
    place = np.interp(estimate.times, times, np.arange(len(times)))
    errors = *estimate.angles_std.values(), *estimate.joints_std.values()
    for i, column in enumerate(own for std in errors for own in std.reshape(len(std), -1).T):
        _widen(column, np.array([table[:, i] for table in sizes.values()]).T, place, share)
    if held:
        sources.append(ErrorSource("joint limits", "noise", angles=held, times=times, memory=SLOW))
        add_variances(estimate, sources[-1:])
    return sources


@kernel
def _widen(std: Array, sizes: Array, place: Array, share: float) -> None:
    """Add (knots, causes) standard errors, at each frame's `place` among the knots.

    The tracker has counted the first cause already, though it took it for white noise.
    """
    for k in range(len(std)):
        before = int(place[k])
        after, late = min(before + 1, len(sizes) - 1), place[k] - before
        variance = std[k] ** 2
        for cause in range(sizes.shape[1]):
            more = ((1.0 - late) * sizes[before, cause] + late * sizes[after, cause]) ** 2
            if cause == 0:
                variance = max(variance - more, (1.0 - share) * variance)
            variance += more
        std[k] = math.sqrt(variance)


def _held_back(model: Model, angles: Array, noise: Array) -> dict[str, Array]:
    """Coordinate -> (frames,) how far its limit keeps it from where the samples would put it.

    The limit's spring balances their pull, which is that distance over one frame's variance. The
    pull fades again as a joint goes on round, so its greatest holds for the whole stretch.
    """
    if not any(joint.limits for joint in model.joints):
        return {}
    low, high, stiffness = joint_limits(model, build_tree(model)).T
    distance = stiffness * np.abs(angles - angles.clip(low, high)) * noise[:, : len(low)] ** 2
    held = {}
    for i in np.flatnonzero(distance.any(axis=0)):
        own = held[model.coordinates[i]] = distance[:, i].clip(max=TUNING.longest_turn)
        for run in runs(own > 0):
            own[run] = own[run].max()
    return held


def bones_with_errors(model: Model, bones: tuple[Bone, ...], covariance: Array) -> tuple[Bone, ...]:
    """The bones, with standard errors from the covariance of the model's uncertain constants."""
    if not bones:
        return bones
    probes = centre_probes(model)
    constant = model.parameters.constant
    of_joints = constant < len(probes.parameters.names)
    centres, _, jacobian = Linearisation(probes, constant[of_joints])(probes.parameters.value)
    slopes = jacobian[:, len(model.coordinates) :].reshape(len(centres), 3, -1)
    covariance, place = covariance[np.ix_(of_joints, of_joints)], probes.markers.index
    result = []
    for bone in bones:
        a, b = place(bone.start), place(bone.end)
        slope = (
            (centres[a, :3] - centres[b, :3]) / max(bone.length, 1e-12) @ (slopes[a] - slopes[b])
        )
        std = float(np.sqrt(max(slope @ covariance @ slope, 0.0)))
        result.append(Bone(bone.segment, bone.start, bone.end, bone.length, std))
    return tuple(result)
