"""Each fit that a release got wrong is now right, or is refused or called poor with its cause."""

import re

import numpy as np
import pandas as pd
import pytest

import estimators
from kinefit import InputError

WALK, OSIM = "data/opensim/subject01_walk1.trc", "data/opensim/subject01_simbody.osim"
ALTERED, FILM, SENSORS = "cases/altered_walk", "data/video/pose2sim", "cases/sensor_mistakes"
NO_CAUSE = "(?!)"  # which matches nothing: the case must be right
HUMAN = {"model": "human"}
FILMED = {"rig": "human", "rate": 60, "cameras": f"{FILM}/Calib_qca.toml"}


def spans(tolerance, **expected):
    """Whether each angle's least and greatest values, in degrees, are about these."""

    def is_right(estimate, _):
        found = [np.percentile(np.degrees(estimate.angles[x]), [1, 99]) for x in expected]
        return np.allclose(found, [*expected.values()], atol=tolerance)

    return is_right


def follows(case, tolerance, *names):
    """Whether these angles stay near the case's truth.csv, in 98 frames of 100."""

    def is_right(estimate, shared):
        truth = pd.read_csv(shared / "cases" / case / "truth.csv")
        true = [np.interp(estimate.times, truth["time"], truth[name]) for name in names]
        misses = np.degrees([estimate.angles[name] for name in names]) - true
        return np.percentile(np.abs(misses), 98, axis=1).max() < tolerance

    return is_right


def carries(segment, count):
    return lambda estimate, _: any(
        own.name == segment and len(own.markers) >= count for own in estimate.segments
    )


def never(*_):
    return False


def trial(case, is_right, cause=NO_CAUSE, **options):
    return [f"cases/{case}/trial.c3d"], HUMAN | options, is_right, cause


def two_cameras(case):
    options = FILMED | {"cameras": f"cases/{case}/calib.toml"}
    is_right = follows(case, 15, "knee_flexion_l", "knee_flexion_r")
    return [f"cases/{case}/{x}.csv" for x in "ab"], options, is_right, "dropped frames"


# The files, the options, what is right, and words that name the cause.
CASES = {
    "sprint_start": trial(
        "sprint_start", lambda e, _: abs(e.angles["pelvis_tilt"][0] - 1.31) < 0.1
    ),
    "arms_overhead": trial(
        "arms_overhead",
        spans(
            12,
            shoulder_abduction_l=(5, 150),
            shoulder_flexion_l=(8, 8),
            shoulder_rotation_r=(-10, -10),
        ),
    ),
    "cartwheel": trial("cartwheel", spans(5, pelvis_obliquity=(0, 360), pelvis_tilt=(6, 6))),
    "seated": trial(
        "seated",
        spans(8, hip_flexion_l=(85, 85), knee_flexion_l=(88, 88)),
        static="cases/seated/static.c3d",
    ),
    "long_swap": trial("long_swap", follows("long_swap", 15, "ankle_rotation_l"), "ankle_l"),
    "knee_markers_swap": trial(
        "knee_markers_swap",
        spans(12, hip_rotation_r=(-43, 0)),
        "RKNE",
        static="data/functional/anat.c3d",
    ),
    "ten_times": ([f"{ALTERED}/ten_times.trc"], HUMAN, never, "unit"),
    "left_handed": ([f"{ALTERED}/left_handed.trc"], {"model": OSIM}, never, "mirror"),
    "left_handed_static": (
        [WALK],
        HUMAN | {"static": f"{ALTERED}/left_handed_static.trc"},
        never,
        "mirror",
    ),
    "spines_exchanged": (
        [WALK],
        HUMAN | {"markers": f"{ALTERED}/spines_exchanged.yaml"},
        never,
        "R.ASIS",
    ),
    "renamed_legs": (
        [f"{ALTERED}/renamed_legs.trc"],
        {"model": OSIM, "static": f"{ALTERED}/renamed_legs_static.trc"},
        lambda e, _: "P0" in e.predicted.labels,
        "not used",
    ),
    "nameless_child": ([f"{ALTERED}/nameless_child.trc"], HUMAN, carries("head", 3), NO_CAUSE),
    "two_people": (["data/cmu/02_01.c3d", "data/cmu/07_01.c3d"], HUMAN, never, "subjects differ"),
    "dropped_frames": two_cameras("dropped_frames"),
    "creeping_clock": two_cameras("creeping_clock"),
    "sides_exchanged": (
        [f"cases/sides_exchanged/cam0{i}.csv" for i in (1, 2, 3, 4)],
        FILMED,
        spans(15, hip_rotation_l=(-10, 10), hip_rotation_r=(-10, 10)),
        "left and right",
    ),
    "order": ([f"{FILM}/cam4", f"{FILM}/cam2"], FILMED | {"views": "cam02,cam04"}, never, "order"),
    "cyclist": (
        ["cases/cyclist/side.csv"],
        {"rig": "human", "height": 1.75, "focal": 1000, "image": "1920x1080", "rate": 30},
        follows("cyclist", 20, "knee_flexion_r"),
        "RKnee",
    ),
    "hip_circling": (
        ["data/inertial/hip_circling.sto"],
        {
            "model": "data/inertial/subject07.osim",
            "static": "data/inertial/hip_circling_static.sto",
        },
        lambda e, _: abs(np.degrees(e.angles["knee_angle_r"].max()) - 43) < 5,
        "heading",
    ),
    "heading_drift": (
        ["cases/heading_drift/trial.sto"],
        HUMAN,
        spans(10, hip_rotation_l=(0, 0), hip_adduction_r=(0, 0)),
        "drift",
    ),
    "y_up": (
        [f"{SENSORS}/y_up.sto"],
        HUMAN | {"static": f"{SENSORS}/y_up_static.sto"},
        spans(10, knee_flexion_r=(0, 58)),
        "vertical",
    ),
    "gyroscope_axes": ([f"{SENSORS}/gyroscope_axes.csv"], {}, never, "axes"),
    "gyroscope_unit": (
        [f"{SENSORS}/gyroscope_unit.csv"],
        {},
        lambda e, _: e.verdict == "good" and "rad" in " ".join(e.warnings),
        "unit",
    ),
}


@pytest.mark.parametrize(("files", "options", "is_right", "cause"), CASES.values(), ids=CASES)
def test_a_case_is_right_or_says_why_it_is_not(shared, files, options, is_right, cause):
    options = {key: shared / x if "/" in str(x) else x for key, x in options.items()}
    try:
        found = estimators.fit([shared / file for file in files], **options)
    except InputError as error:
        said = str(error).replace(str(shared), "")
    else:
        estimate = found[0] if isinstance(found, list) else found
        if is_right(estimate, shared):
            return
        said = " ".join(str(finding) for finding in estimate.findings if finding.grade == "poor")
    assert re.search(cause, said)


def test_a_jump_as_a_foot_leaves_the_view_puts_only_that_moment_in_doubt(shared):
    folder = shared / "data/clinics"
    found = estimators.fit(folder / "f_walk3.c3d", model="human", static=folder / "f_static.c3d")
    assert found.verdict == "fair"
