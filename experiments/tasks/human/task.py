"""The human model against a gait lab's, and its match on other laboratories' marker sets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from estimators.sources.template import personalise
from experiments import style
from experiments.datasets.gait_lab import CENTRE_STD, Session, sessions
from experiments.metrics.intervals import coverage
from experiments.task import Context, Result, Task, one_bar
from experiments.tasks.human import marker_sets
from kinefit.errors import unknown

SECTIONS = ("gait_lab", "set_aside", "tuned_on")
CONDITIONS = ("nameless", "labels", "static", "static_ball")
_ANGLES = ("hip_flexion", "hip_adduction", "hip_rotation", "knee_flexion", "ankle_dorsiflexion")
_NOTE = (
    "Angles are RMS differences: less their offset without a static trial, and with it given one. "
    "The gait lab's own error is added to the intervals on its centres. A nameless marker is "
    "judged against where the same recording's labels put it."
)


@dataclass
class Human(Task):
    """Centres and angles on three sessions, and the markers that are used in many recordings.

    Attributes:
        sections: "gait_lab"; and the match on the recordings "set_aside", or "tuned_on".
        conditions: those of the gait lab's section.
    """

    sections: Sequence[str] = SECTIONS
    conditions: Sequence[str] = CONDITIONS

    def __post_init__(self) -> None:
        for what, known in (("section", SECTIONS), ("condition", CONDITIONS)):
            for name in set(getattr(self, f"{what}s") or [""]) - set(known):
                raise unknown(what, name, known)

    def run(self, context: Context) -> Result:
        trials = list(sessions(context.shared)) if "gait_lab" in self.sections else []
        groups = {"set_aside": marker_sets.SET_ASIDE, "tuned_on": marker_sets.TUNED_ON}
        files = [
            (section, source, path)
            for section in self.sections
            for source in groups.get(section, ())
            if (path := context.find(source.file))
        ]
        simulated = not trials and not files
        trials = [_simulated(context.seed)] if simulated else trials
        errors: list[dict[str, Any]] = []
        matches: list[dict[str, Any]] = []
        with one_bar("Fitting", len(trials) + len(files)) as advance:
            for session in trials:
                for condition in self.conditions:
                    errors += _errors(session, condition, context.rng())
                advance(1)
            for section, source, path in files:
                rows = marker_sets.matches(
                    source, kinefit.read(path, **source.options), context.rng()
                )
                matches += [{"section": section} | row for row in rows]
                advance(1)
        result = Result(
            errors + matches, {}, data="simulated" if simulated else "real", notes=[_NOTE]
        )
        result = _with_errors(result, pd.DataFrame(errors)) if errors else result
        return _with_matches(result, pd.DataFrame(matches)) if matches else result


def _simulated(seed: int) -> Session:
    recording, truth = synthetic.human(3.0, 5.0, seed=seed, hinges=True)
    joints = {x: truth.joints[x] for x in truth.joints if x[:-2] in ("hip", "knee", "ankle")}
    return Session("simulated", recording, recording.select(slice(1)), joints, truth.angles)


def _errors(session: Session, condition: str, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    recording, static = session.moving, session.static if "static" in condition else None
    if condition == "nameless":
        recording = marker_sets.nameless(recording, rng, turn=False)[0]
    knee = "ball" if "ball" in condition else "hinge"
    subject = personalise(kinefit.load_model("human"), [recording], static=static, knee=knee)
    found = GaussNewtonEKF(subject.model).estimate(recording)
    about = {"section": "gait_lab", "case": session.name, "condition": condition}
    for joint, true in session.joints.items():
        error, std = found.joints[joint] - true, np.hypot(found.joints_std[joint], CENTRE_STD)
        yield about | {
            "quantity": "centre_mm",
            "name": joint,
            "error": 1000 * np.linalg.norm(error, axis=1).mean(),
            "held": coverage(error, std),
            "z_squared": ((error / std) ** 2).mean(),
        }
    for name in (x for x in session.angles if x[:-2] in _ANGLES):
        error = np.degrees(found.angles[name] - session.angles[name])
        size = np.sqrt((error**2).mean()) if static else error.std()
        yield about | {"quantity": f"{name[:-2]}_deg", "name": name, "error": size}


def _with_errors(result: Result, table: pd.DataFrame) -> Result:
    groups = table.groupby(["condition", "quantity"], sort=False)
    summary = groups.agg(
        median=("error", "median"),
        worst=("error", "max"),
        held=("held", "mean"),
        rms_z=("z_squared", lambda squares: squares.mean() ** 0.5),
    )
    metrics = {
        f"{c}.{q}.{x}": summary.loc[(c, q), x]
        for c, q in summary.index
        for x in ("median", "worst")
    }
    return replace(
        result,
        metrics=metrics,
        tables={"gait_lab": summary.reset_index()},
        figures={"human": _draw(table)},
    )


def _with_matches(result: Result, table: pd.DataFrame) -> Result:
    metrics = dict(result.metrics)
    for (section, kind, condition), own in table.groupby(["section", "kind", "condition"]):
        name = f"{section}.{kind}.{condition}"
        metrics |= {f"{name}.recordings": len(own), f"{name}.refused": int(own.refused.sum())}
        if not own.refused.all():
            metrics[f"{name}.most_unused"] = int(own.unused.max())
    return replace(result, metrics=metrics, tables={**result.tables, "marker_sets": table})


def _draw(table: pd.DataFrame) -> Figure:
    """A dot for each joint of each session, and a bar at the median."""
    figure, axes = style.panels(3, 2, (3.4, 1.7))
    for ax, (quantity, own) in zip(axes, table.groupby("quantity", sort=False), strict=False):
        conditions = own.groupby("condition", sort=False).error
        for place, (_, errors) in enumerate(conditions):
            ax.plot(errors, np.full(len(errors), place), "o", color="0.55", markersize=2.5)
            ax.plot(errors.median(), place, "k|", markersize=9, markeredgewidth=2)
        name, _, unit = str(quantity).rpartition("_")
        ax.set_yticks(range(len(conditions)), [condition for condition, _ in conditions])
        ax.set(xlabel=f"difference ({unit})", title=name.replace("_", " "), xlim=(0, None))
        ax.set_ylim(len(conditions) - 0.5, -0.5)
    return figure
