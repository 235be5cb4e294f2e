"""Tables that hold more than one take's positions."""

import numpy as np
import pandas as pd
import pytest

import kinefit
from kinefit import InputError
from tests.kinefit.formats.motions import NAMES, links, table, titled

METRES = links(np.arange(30) / 100).round(6)
WIDE = titled(METRES)
LOAD = np.maximum(np.sin(np.arange(30) / 5), 0)[:, None] * [60, -150, 800] + [0.3, -0.2, 0.1]


def assert_is_the_motion(recording, labels=NAMES, metres=METRES):
    assert recording.labels == tuple(labels)
    np.testing.assert_allclose(recording.positions, metres, atol=1e-9)


@pytest.mark.parametrize(("units", "scale"), [("m", 1), ("mm", 1000)])
@pytest.mark.parametrize(
    "forms",
    [
        ["FP1.For{X}", "FP1.Mom{X}"],
        ["F{x}", "M{x}"],
        ["F{x}", "COP{x}"],
        ["F1{x}", "F2{x}"],
        ["ground_force_v{x}", "ground_force_p{x}", "ground_torque_{x}"],
        ["Force_L_{x}", "CoP_L_{x}"],
        ["M0_v{x}", "M0_a{x}", "vel_M1_{x}"],
        ["RKneeAngles_{x}", "hip_angle_{x}", "strain_ratio_{x}"],
        ["Pelvis_Ang{X}", "Thigh_Orientation_{x}", "share_{x} [-]"],
        ["Kraft_{x} (N)", "Winkel_{x} (deg)"],
    ],
)
def test_other_quantities_are_listed_and_not_read(read_as, forms, units, scale):
    extra = {
        form.format(x=axis, X=axis.upper()): LOAD[:: (-1) ** i, k]
        for i, form in enumerate(forms)
        for k, axis in enumerate("xyz")
    }
    recording = read_as("a.csv", table(titled(scale * METRES) | extra), units=units)
    assert_is_the_motion(recording)
    assert len(recording.ignored) == len(forms)


@pytest.mark.parametrize(
    "names",
    [
        "ABCDEFGHKLMT",
        ["F1", "F2", "F3", "F4", "T1", "T2", "T3", "T4", "M1", "M2", "M3", "M4"],
        [*NAMES[:7], "R_For", "ACC_L", "FM", "Angle_of_jaw", "Plate1"],
    ],
)
def test_markers_with_like_names_are_kept(read_as, names):
    assert_is_the_motion(read_as("a.csv", table(titled(METRES, names=names)), units="m"), names)


def test_text_and_single_columns_are_listed(read_as):
    extra = {"phase": ["stance", "swing"] * 15, "subject": ["S1"] * 30, "L/R (%)": LOAD[:, 0]}
    recording = read_as("a.csv", table({"trial": [1] * 15 + [2] * 15} | WIDE | extra), units="m")
    assert_is_the_motion(recording)
    assert set(recording.ignored) == {"trial", *extra}


@pytest.mark.parametrize(
    ("form", "axes"), [("{}[{}]", "012"), ("{}_{}", "123"), ("{}({})", "123"), ("{}[{}]", "0123")]
)
def test_coordinates_may_be_counted(read_as, form, axes):
    columns = titled(np.dstack([METRES, np.ones((30, 12))]), form, axes)
    assert_is_the_motion(read_as("a.csv", table(columns), units="m"))


@pytest.mark.parametrize(
    "footer",
    [
        "\nCamera positions\nCamera 1,100,1500,-2000\n",
        "\ncamera,x,y,z\n1,100,1500,-2000\n2,900,1500,2100",
        "Camera 1,100,1500,-2000\n",
        "\nEvents\n0.12,heel strike,left\n",
        "\n7,1.5\n",
        "\n" + table(titled(METRES, "{}_v{}")),
        "," * 36 + "\ncamera,x" + "," * 35 + "\n1,100" + "," * 35 + "\n",
    ],
)
def test_a_footer_is_named_and_not_read(read_as, footer):
    recording = read_as("a.csv", table(WIDE) + footer, units="m")
    assert_is_the_motion(recording)
    assert "footer" in " ".join(recording.warnings)


def test_frames_after_a_note_are_no_footer(read_as):
    lines = table(WIDE).splitlines(keepends=True)
    lines[11] = "\npaused, then resumed\n" + ",".join(lines[11].split(",")[:4]) + "\n"
    recording = read_as("a.csv", "".join(lines), units="m")
    assert (
        np.isfinite(recording.positions[..., 0]).sum(axis=1).tolist() == [12] * 10 + [1] + [12] * 19
    )


def long(**keys):
    rows = [
        (t, name, *METRES[k, i]) for k, t in enumerate(WIDE["time"]) for i, name in enumerate(NAMES)
    ]
    return pd.DataFrame(rows, columns=["time", "marker", *"xyz"]).assign(**keys)


@pytest.mark.parametrize("title", ["subject", "person_id", "track", "id"])
@pytest.mark.parametrize("first", [long(), pd.DataFrame(WIDE)])
def test_rows_of_two_subjects(read_as, title, first):
    text = pd.concat([first.assign(**{title: name}) for name in "AB"]).to_csv(index=False)
    both = [f"{subject}:{name}" for subject in "AB" for name in NAMES]
    assert_is_the_motion(read_as("a.csv", text, units="m"), both, np.hstack([METRES, METRES]))
    assert_is_the_motion(read_as("a.csv", text, units="m", subject="B"), both[12:])


def test_a_long_table_with_velocities():
    recording = kinefit.read(long(vx=1.0, vy=2.0, vz=3.0, score=0.9), units="m")
    assert_is_the_motion(recording)
    assert {"score", "M0:v"} <= set(recording.ignored)


@pytest.mark.parametrize("first", [long(), pd.DataFrame(WIDE)])
def test_a_column_of_trials_needs_a_choice(read_as, first):
    moved = first.assign(**{c: first[c] + 1 for c in first if c[-1] in "xyz"}, trial="run")
    text = pd.concat([first.assign(trial="walk"), moved]).to_csv(index=False)
    with pytest.raises(InputError, match=r"walk, run.*--take"):
        read_as("a.csv", text, units="m")
    assert_is_the_motion(read_as("a.csv", text, units="m", take="run"), metres=METRES + 1)


def test_tables_joined_end_to_end_need_a_choice(read_as):
    text = table(WIDE) + "\nsecond trial\n" + table(titled(METRES + 1))
    with pytest.raises(InputError, match=r"2 takes.*--take"):
        read_as("a.csv", text, units="m")
    assert_is_the_motion(read_as("a.csv", text, units="m", take=2), metres=METRES + 1)


def test_an_untitled_time_code_is_no_marker():
    clocks = np.column_stack([1 + np.arange(30), WIDE["time"], 40000 + np.arange(30)])
    recording = kinefit.read(np.hstack([clocks, METRES.reshape(30, -1)]), units="m")
    np.testing.assert_allclose(recording.positions, METRES)
