"""The real recordings of markers as trials, and the splits that say which were tuned on.

recordings.csv lists those that need no loader of their own, with the sets that each is in.
"""

import csv
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import yaml

import kinefit
from estimators import Automatic
from experiments.datasets import gait_lab
from experiments.datasets.catalogue import credits
from experiments.datasets.interface import Trial
from experiments.datasets.local import find_file
from experiments.peers.opensim_scaling import Setup
from kinefit.arrays import Array
from kinefit.estimate import Estimate

# Version 1 of the splits. A trial that moves between them makes a new version.
TUNING, TEST = "tuning-v1", "test-v1"
TEST_USE = (
    f"{TEST} is labs c, f and g of the clinics, or b and g for gait events. No constant was "
    "fitted to what is scored on it, but it is not unseen: rules for labelling, label names and "
    "the verdict were chosen on parts of it, and it served to check that changes did no harm. All "
    f"of {TUNING} was in view while kinefit's rules and constants were chosen."
)
ANGLES = ("hip_flexion", "hip_adduction", "knee_flexion", "ankle_dorsiflexion")
REPEATED = ("02_01", "02_02", "02_03", "07_01", "07_12")  # CMU's, by subject
_PLUG_IN_GAIT = {"hip": "FEP", "knee": "FEO", "ankle": "TIO"}  # its points at the joint centres


def notes_on(datasets: Collection[str], splits: Collection[str]) -> list[str]:
    """The credits, and what the splits mean."""
    cited = [name for name in credits() if any(x.partition(",")[0] == name for x in datasets)]
    cited += ["cmu"] * ("cmu" not in cited and any("people" in x for x in datasets))
    return [TEST_USE] * bool({TUNING, TEST} & {*splits}) + [
        f"Data, {name}: {credits()[name]['cite']}" for name in cited
    ]


def recordings(shared: Path | None, *wanted: str, split: str = "") -> Iterator[Trial]:
    """Those at hand of some sets of recordings.csv, such as "clinics", or of some files."""
    with Path(__file__).with_name("recordings.csv").open(encoding="utf-8") as table:
        known = {row["file"]: row for row in csv.DictReader(table)}
    for name in wanted:
        for file in [f for f, row in known.items() if name in row["sets"].split()] or [name]:
            if path := find_file(shared, file):
                row = known.get(file, dict.fromkeys(["subject", "static", "options", "sets"], ""))
                recording = kinefit.read(path, **yaml.safe_load(row["options"] or "{}"))
                own = split or (TEST if "test" in row["sets"].split() else TUNING)
                static = row["static"] and find_file(shared, row["static"])
                inputs = {"static": kinefit.read(static)} if static else {}
                yield Trial(path.stem, recording, subject=row["subject"], split=own, inputs=inputs)


def pinned(trial: Trial) -> Trial:
    """With its true segments' markers as an input."""
    segments = trial.truth.segments if trial.truth else ()
    pins = {segment.name: list(segment.markers) for segment in segments}
    return replace(trial, inputs={"segments": pins, **trial.inputs})


def with_learned_model(trial: Trial) -> Trial:
    """For a part of a body, which no template fits: the model is learned from its true segments."""
    trial = pinned(trial)
    model = cache(lambda: Automatic(trial.inputs["segments"]).learn([trial.recording]))
    return replace(trial, inputs={"model": model, **trial.inputs})


def gait_sessions(shared: Path | None) -> Iterator[Trial]:
    """OpenSim's examples, against a gait lab's model of each."""
    for session in gait_lab.sessions(shared):
        joints, segments = session.joints, session.segments
        bones = product([("thigh", "hip", "knee"), ("shank", "knee", "ankle")], ("_l", "_r"))
        shafts = {bone + x: joints[top + x] - joints[end + x] for (bone, top, end), x in bones}
        truth = _lab_model(session.moving.times, joints, session.angles)
        truth = truth.replace(segments=segments, diagnostics={"shafts": shafts})
        inputs: dict[str, object] = {"static": session.static}
        if model := find_file(shared, "Rajagopal2016.osim"):
            inputs["opensim"] = Setup(model, session.landmarks, segments)
        yield pinned(Trial(session.name, session.moving, truth, split=TUNING, inputs=inputs))


def clinics(shared: Path | None) -> Iterator[Trial]:
    """The walks that hold Plug-in Gait's joint centres and angles, which no method sees."""
    for trial in recordings(shared, "clinics"):
        stored = kinefit.read(str(trial.recording.source), keep_all=True).channels("position")
        if "LKneeAngles" in stored:
            joints, angles = dict[str, Array](), {}
            for side, big in ("lL", "rR"):
                joints |= {f"{j}_{side}": stored[big + x] for j, x in _PLUG_IN_GAIT.items()}
                for name in ANGLES:  # degrees, which were read as millimetres
                    point = stored[f"{big}{name.partition('_')[0].title()}Angles"]
                    angles[f"{name}_{side}"] = np.radians(1000 * point[:, int("adduction" in name)])
            yield replace(trial, truth=_lab_model(trial.recording.times, joints, angles))


def _lab_model(times: Array, joints: Mapping[str, Array], angles: Mapping[str, Array]) -> Estimate:
    std = dict.fromkeys(joints, np.full((len(times), 3), gait_lab.CENTRE_STD))
    scored = {name: values for name, values in angles.items() if name[:-2] in ANGLES}
    return Estimate("gait lab", times, joints=joints, joints_std=std, angles=scored)


def first_seconds(trial: Trial, seconds: float) -> Trial:
    """A longer trial cut short, with that said in its name. It must have no truth."""
    if (kept := trial.recording.times < trial.recording.times[0] + seconds).all():
        return trial
    name, cut = f"{trial.name}, first {seconds:g} s", trial.recording.select(slice(kept.sum()))
    return replace(trial, name=name, recording=cut, subject=trial.subject or trial.name)


def in_pairs(trials: Collection[Trial]) -> Iterator[Trial]:
    """Each trial with its subject's next as the input `second`."""
    for first, second in pairwise(trials):
        if first.subject and first.subject == second.subject:
            name = f"{first.name} and {second.name}"
            yield replace(first, name=name, inputs={"second": second.recording})
