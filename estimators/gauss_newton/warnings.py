"""What the data does not support, in plain words."""

import re

import numpy as np

from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.tuning import TUNING
from kinefit.errors import listed
from kinefit.estimate import Estimate, kept_rms
from kinefit.model import Model


def fit_warnings(estimate: Estimate, trial: Observations, given: Model) -> list[str]:
    """Warnings on one trial's finished estimate; `given` is the model before calibration."""
    found = [*_about_sensors(estimate, trial), *_about_tracking(estimate, trial)]
    turning = {c for joint in given.joints if joint.kind in "HR" for c in joint.coordinates}
    shown = np.flatnonzero(trial.seen.any(axis=1))
    shown = shown[:: 1 + len(shown) // 2000]
    vague = [
        name
        for name, std in estimate.angles_std.items()
        if name in turning and 2 * np.count_nonzero(std[shown] > TUNING.vague_angle) > len(shown)
    ]
    if vague:
        found.append(
            f"The sensors leave these angles uncertain by over 20 degrees: {listed(vague)}."
        )
    still = [
        joint.name
        for joint in given.joints
        if joint.role == "varying"
        and joint.kind in "HR"
        and not given.places_root[given.coordinates.index(joint.coordinates[0])]
        and all(np.std(estimate.angles[c][shown]) < TUNING.still for c in joint.coordinates)
    ]
    # Anatomy places the joints of a person's model, whether or not they move.
    is_placed = given.calibrated or given.template or given.opensim or given.name == "human"
    if still and estimate.constants_std and not is_placed:
        found.append(f"These joints hardly move, so cannot be located well: {listed(still)}.")
    prior = dict(zip(given.parameters.names, given.parameters.std, strict=True))
    unlearned = [n for n, s in estimate.constants_std.items() if s > TUNING.unlearned * prior[n]]
    parts = [re.sub(r"_(at|turn|tilt|soft_.*)_[xyz]$", "", name) for name in unlearned]
    on_skin = estimate.diagnostics.get("mount") == "skin"  # where priors always have their say
    if parts and not (given.calibrated or given.template or given.name == "human" or on_skin):
        found.append(
            "In some direction, the motion does not fix the place or value of: "
            f"{listed(list(dict.fromkeys(parts)))}. Their errors stay as wide as their priors."
        )
    return found


def _about_sensors(estimate: Estimate, trial: Observations) -> list[str]:
    found = []
    absent = [label for label, seen in zip(trial.labels, trial.shown, strict=True) if not seen]
    if absent:
        found.append(
            f"These sensors of the model are never seen, only predicted: {listed(absent)}."
        )
    unused = [label for label in trial.recording.labels if label not in set(trial.labels)]
    if unused:
        found.append(f"These markers are not in the model and were not used: {listed(unused)}.")
    if estimate.marker_rms and estimate.predicted and len(estimate.predicted.labels) > 3:
        pose = estimate.predicted.positions[len(estimate.times) // 2]
        poor = TUNING.poor_fit * np.linalg.norm(np.ptp(pose, axis=0))
        if estimate.marker_rms > poor and (rms := kept_rms(estimate, trial.recording) or 0) > poor:
            found.append(
                f"The model fits poorly: markers miss by {1000 * rms:.0f} mm RMS. "
                "Check the labels, the unit and the model."
            )
    return found


def _about_tracking(estimate: Estimate, trial: Observations) -> list[str]:
    found, times = [], estimate.times
    if estimate.rejected:
        count = sum(int(mask.sum()) for mask in estimate.rejected.values())
        what = "samples were rejected as outliers" if count > 1 else "sample was rejected"
        found.append(f"{count} {what}, of {listed(list(estimate.rejected))}.")
    pairs = [" and ".join(run["labels"]) for run in estimate.diagnostics["swapped"]]
    if pairs:
        found.append(f"Swapped labels were put right: {'; '.join(list(dict.fromkeys(pairs))[:8])}.")
    restarts = [f"{times[k]:.2f} s" for k in estimate.diagnostics["restarts"]]
    if restarts:
        found.append(f"Tracking was lost and found again at {listed(restarts)}.")
    shown = times[trial.seen.any(axis=1)]  # a trial may well start and end with nothing in view
    steps = np.diff(shown)
    dark = steps > max(TUNING.long_blackout, 3 * np.median(steps) if len(steps) else 0.0)
    spans = [f"{shown[k]:.2f}-{shown[k + 1]:.2f} s" for k in np.flatnonzero(dark)]
    if spans:
        found.append(f"Nothing is seen at {listed(spans)}; the pose there is a guess.")
    return found
