"""The error's structure: intervals on peaks, ranges and differences, and what they cost."""

from dataclasses import replace
from itertools import combinations

import ezc3d
import numpy as np
import pytest

import estimators
import synthetic
from estimators import Automatic, GaussNewtonEKF
from estimators.gauss_newton.uncertainty import interpolation, propagation
from experiments.datasets import real
from experiments.datasets.bone import bone_trials
from experiments.tasks.references.evidence import evidence
from experiments.tasks.references.prior import fit_prior
from kinefit.kinematics.animate import joints_between
from synthetic import faults


def holds(true, found, drawn):
    return abs(found - true) < 1.96 * np.std(drawn)


def test_intervals_on_a_peak_a_range_and_a_difference_hold_in_simulation():
    held = []
    for seed in range(4):
        recording, truth = faults.skin(synthetic.human(6, 30, seed=seed, hinges=True), seed=seed)
        halves = slice(90), slice(90, None)
        tracker = GaussNewtonEKF(truth.model, calibrate=False, mount="skin")
        fits = tracker.estimate_trials([recording.select(half) for half in halves])
        draws = [fit.draw_angles(200) for fit in fits]
        for name in np.array(truth.model.coordinates)[~truth.model.places_root]:
            curves = [truth.angles[name][half] for half in halves]
            kinds = curves, [fit.angles[name] for fit in fits], [own[name] for own in draws]
            measures = [(a.max(-1), np.ptp(a, axis=-1), a.max(-1) - b.max(-1)) for a, b in kinds]
            held.append([holds(*measure) for measure in zip(*measures, strict=True)])
            assert np.abs(draws[0][name].std(axis=0) / fits[0].angles_std[name] - 1).max() < 0.25
    assert np.mean(held, axis=0) == pytest.approx([0.945] * 3, abs=0.045)


def test_a_long_trials_errors_are_carried_from_a_few_poses(monkeypatch):
    recording, truth = faults.skin(synthetic.human(30, 30, hinges=True), size=0.5)
    tracker = GaussNewtonEKF(truth.model, calibrate=False, mount="skin")
    exact = tracker.estimate(recording)
    monkeypatch.setattr(propagation, "supports", lambda _: False)  # as for other kinds of sensor
    carried = tracker.estimate(recording)
    for group in ("angles_std", "joints_std"):
        ours, theirs = (np.array([*getattr(e, group).values()]) for e in (carried, exact))
        assert 0 < np.quantile(np.abs(ours / theirs - 1), 0.99) < 0.15
    ours = np.ptp(carried.draw_angles(300)["hip_flexion_l"], axis=1)
    monkeypatch.setattr(interpolation, "TUNING", replace(interpolation.TUNING, few_keyframes=9999))
    theirs = np.ptp(exact.draw_angles(300)["hip_flexion_l"], axis=1)
    assert ours.std() == pytest.approx(theirs.std(), rel=0.15)


def test_a_person_whose_markers_were_smoothed_is_not_taken_for_a_rigid_mount():
    rough = synthetic.human(1.5, 60, hinges=True)
    smooth = faults.soft_tissue(
        synthetic.human(1.5, 60, hinges=True, noise=0.0), slide=0.0, wobble=0.001, time_constant=5
    )
    tracker = GaussNewtonEKF(rough.truth.model.replace(name="human"), calibrate=False)
    assert tracker.estimate(rough.recording).diagnostics["mount"] == "rigid"
    for recording in (smooth.recording, smooth.recording.select(slice(15))):
        assert tracker.estimate(recording).diagnostics["mount"] == "skin"


def test_the_interval_on_the_knees_range_holds_the_bones(shared):
    every = [*bone_trials(shared), *real.gait_sessions(shared)]
    found, held = [evidence(case) for case in every], []
    knees = [case for case in every if "knee_flexion" in case.truth.angles]
    priors = {
        lab: fit_prior([o for o in found if o.lab != lab]) for lab in {c.subject for c in knees}
    }
    for case in knees:
        fit = Automatic(case.inputs["segments"], skin_prior=priors[case.subject]).estimate(
            case.recording
        )
        parts = joints_between(fit.model, fit.segments[1])
        name = [part.coordinates[0] for part in parts if part.role == "varying"][-1]
        known = np.isfinite(true := case.truth.angles["knee_flexion"])
        curves = true, fit.angles[name], fit.draw_angles(400)[name]
        held.append(holds(*(np.ptp(curve[..., known], axis=-1) for curve in curves)))
    assert len(held) == 8
    assert np.mean(held) >= 0.8


def test_the_change_in_a_peak_is_known_closely_and_holds_plug_in_gaits(shared):
    folder, rows = shared / "data" / "clinics", []
    stored = {"hip_flexion": "Hip", "knee_flexion": "Knee", "ankle_dorsiflexion": "Ankle"}
    for clinic in "ab":
        paths, peaks = sorted(folder.glob(f"{clinic}_walk*.c3d")), []
        fits = estimators.fit(paths, model="human", static=folder / f"{clinic}_static.c3d")
        for path, fit in zip(paths, fits, strict=True):
            file, drawn = ezc3d.c3d(str(path)), fit.draw_angles(300)
            labels = [x.split(":")[-1] for x in file["parameters"]["POINT"]["LABELS"]["value"]]
            peaks.append([])
            for name, side in ((name, side) for name in stored for side in "lr"):
                point = labels.index(f"{side.upper()}{stored[name]}Angles")
                theirs = np.radians(file["data"]["points"][0, point])
                known, own = np.nan_to_num(theirs) != 0, f"{name}_{side}"
                curves = theirs, fit.angles[own], drawn[own]
                peaks[-1].append([curve[..., known].max(axis=-1) for curve in curves])
        for first, second in combinations(peaks, 2):
            rows += [[*map(np.subtract, a, b)] for a, b in zip(first, second, strict=True)]
    half = np.degrees(np.median([1.96 * drawn.std() for *_, drawn in rows]))
    assert half <= 4
    assert np.mean([holds(*row) for row in rows]) >= 0.85
