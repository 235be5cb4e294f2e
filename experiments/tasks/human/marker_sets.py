"""Whether the match takes each person's markers, with and without labels, and refuses the rest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import kinefit
from estimators.sources.template import Subject, personalise
from kinefit.errors import InputError
from kinefit.recording import Recording


@dataclass(frozen=True)
class Source:
    """A public recording.

    Attributes:
        kind: "whole", "part" or "no person".
        props: matches the labels of what is not on the body.
        options: of `kinefit.read`.
    """

    file: str
    kind: str = "whole"
    props: str = "^$"
    options: dict[str, Any] = field(default_factory=dict)


# The match was tuned on none of these.
SET_ASIDE = (
    *(Source(f"{name}.c3d") for name in ("Qualisys", "motive_tennis", "55_01", "07_12", "rhip")),
    Source("MotionAnalysis_Gait.trc"),
    Source("60_12.c3d", options={"subject": "dancermale"}),
    Source("bts_gait9.tdf"),
)
_CMU = ("02_01", "02_05", "05_07", "135_02", "85_02")
_VENDORS = ("MotionAnalysis_Gait", "MotionAnalysis_MACsample", "Optotrak", "PhaseSpace")
TUNED_ON = (
    *(Source(f"{name}.c3d") for name in (*_CMU, *_VENDORS, "lknee")),
    *(Source(f"{x}.trc") for x in ("subject01_walk1", "subject02_running", "rajagopal_walk")),
    *(Source(f"{name}.trc") for name in ("opencap_walk", "pose2sim")),
    Source("freemocap_squat.csv", options={"units": "mm", "rate": 30}),
    Source("golf.c3d", props="Channel8"),
    Source("unlabelled_kneel.c3d", props=r"\*(29|3[019]|4[89]|6[013]|72)$"),  # they never move
    Source("Vicon_PlugInGait.c3d", "part", r"\*"),
    Source("Vicon.c3d", "part", "gauche|droit"),
    Source("wheelchair_racing.c3d", "part", "Wheelchair"),
    Source("qualisys_glove.tsv", "part", "pillow"),
    *(Source(f"{x}.c3d", "part") for x in ("Eb015pr", "functionalwalk", "arm-4-4-4_clean_30fps")),
    *(Source(x, "no person") for x in ("Dog_Run.trc", "rodent_runway_13.c3d")),
    Source("motive_two_fingers_todorov_layout.csv", "no person"),
)


def nameless(
    recording: Recording, rng: np.random.Generator, turn: bool
) -> tuple[Recording, list[str]]:
    """The markers shuffled and numbered, perhaps turned at random; and their true labels."""
    order = rng.permutation(len(recording.labels))
    axes = Rotation.random(rng=rng).as_matrix() if turn else np.eye(3)
    points = recording.positions[:, order] @ axes
    return Recording(recording.times, points), [recording.labels[i] for i in order]


def matches(
    source: Source, recording: Recording, rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    """A row for the recording as it is, and one for it with no labels and turned at random."""
    by_label: dict[str, str | None] = {}
    blind, labels = nameless(recording, rng, turn=True)
    for condition, given, true in (
        ("labels", recording, recording.labels),
        ("nameless", blind, labels),
    ):
        row = {"case": source.file, "kind": source.kind, "condition": condition}
        if (subject := _attempt(given)) is None:
            yield row | {"refused": True}
            continue
        names = dict(zip(given.labels, true, strict=True))
        found = {names[a.label]: a.segment for a in subject.assignments}
        by_label = found if condition == "labels" else by_label
        body = [label for label in found if not re.search(source.props, label)]
        joined = {frozenset((s.name, s.parent)) for s in subject.model.segments}
        moved = [{found[x], by_label[x]} for x in body if found[x] and by_label.get(x)]
        yield row | {
            "refused": False,
            "markers": len(body),
            "unused": sum(found[label] is None for label in body),
            "props_used": sum(found[label] is not None for label in found.keys() - body),
            "on_next_segment": sum(pair in joined for pair in moved),
            "elsewhere": sum(len(pair) == 2 and pair not in joined for pair in moved),
            "doubted": any("another way" in warning for warning in subject.warnings),
        }


def _attempt(recording: Recording) -> Subject | None:
    try:
        return personalise(kinefit.load_model("human"), [recording])
    except InputError:
        return None
