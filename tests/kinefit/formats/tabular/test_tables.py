"""Plain tables and vendors' exports: which columns are what."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinefit import InputError
from tests.kinefit.formats import samples
from tests.kinefit.formats.samples import (
    LABELS,
    MM,
    TIMES,
    TURNS,
    assert_is_the_motion,
    cells,
    lines,
)

ROWS = [[time, *cells(frame)] for time, frame in zip(TIMES, MM, strict=True)]


@pytest.mark.parametrize(
    "form", ["{0}_{1}", "{0}.{2}", "{0} {2}", "{0}:{2}", "{0}{2}", "{1}_{0}", "{0}[{1}]", "{0}-{1}"]
)
def test_the_ways_to_title_a_coordinate(read_as, form):
    titles = ["Time (s)", *(form.format(x, axis, axis.upper()) for x in LABELS for axis in "xyz")]
    assert_is_the_motion(read_as("walk.csv", lines([titles, *ROWS], ","), units="mm"))


def test_names_stacked_over_axes_and_units(read_as):
    header = [
        ["", *(cell for label in LABELS for cell in (label, "", ""))],
        ["Time", *"XYZ" * 3],
        ["s", *["mm"] * 9],
    ]
    assert_is_the_motion(read_as("walk.csv", lines(header + ROWS, ",")))


def test_a_long_table_with_a_row_left_out(read_as):
    rows = [
        [time, label, *cells(point)]
        for time, frame in zip(TIMES, MM, strict=True)
        for label, point in zip(LABELS, frame, strict=True)
        if np.isfinite(point).all()
    ]
    text = lines([["time", "marker", "x", "y", "z"], *rows], ",")
    assert_is_the_motion(read_as("walk.csv", text, units="mm"))


def test_an_untitled_table_gets_numbered_labels(read_as):
    recording = read_as("walk.txt", lines(ROWS, "\t"), units="mm")
    assert_is_the_motion(recording, ("M000", "M001", "M002"))


@pytest.mark.parametrize("titled", [True, False])
def test_without_a_clock_an_empty_row_is_a_frame(read_as, titled):
    mm, labels = MM.copy(), ("M000", "M001", "M002")
    mm[5] = np.nan
    titles = [[f"{label}_{axis}" for label in labels for axis in "xyz"]] * titled
    text = lines([*titles, *map(cells, mm), [""] * 9], ",")
    assert_is_the_motion(read_as("walk.csv", text, units="mm", rate=100), labels, mm)


def test_lines_above_the_table_may_give_its_unit_and_rate(read_as):
    table = lines([line.split(",")[1:] for line in samples.plain().splitlines()], ",")
    text = "# units: mm\n# rate: 100\n" + table.replace(" (mm)", "")
    assert_is_the_motion(read_as("walk.csv", text))


def test_what_is_not_a_position_is_listed(read_as):
    extra = ["vel_x", "vel_y", "vel_z", "P_x (N)", "P_y (N)", "P_z (N)", "note"]
    titles = samples.plain().split("\n")[0].split(",") + extra
    text = lines([titles, *([*row, 1, 2, 3, 4, 5, 6, "fine"] for row in ROWS)], ",")
    recording = read_as("walk.csv", text)
    assert_is_the_motion(recording)
    assert set(recording.ignored) == {"vel", "P", "note"}


@pytest.mark.parametrize("order", ["wxyz", "xyzw"])
@pytest.mark.parametrize("form", ["hand_q{}", "hand.{}", "hand_quat_{}", "q{}_hand"])
def test_named_quaternion_parts_come_in_any_order_and_sign(read_as, order, form):
    turns = TURNS * np.resize([1, -1, -1], 8)[:, None]
    rows = np.column_stack([TIMES, turns[:, ["wxyz".index(part) for part in order]]])
    recording = read_as("hand.csv", lines([["t", *map(form.format, order)], *rows], ","))
    np.testing.assert_allclose(recording.orientations["hand"], TURNS, atol=1e-12)


@pytest.mark.parametrize("first", [0, 1])
def test_numbered_quaternion_parts_need_their_order(read_as, first):
    rows = np.column_stack([TIMES, np.roll(TURNS, -1, axis=1)])
    text = lines([["time", *(f"hand_q{first + i}" for i in range(4))], *rows], ",")
    with pytest.raises(InputError, match="--quaternions"):
        read_as("hand.csv", text)
    recording = read_as("hand.csv", text, quaternions="xyzw")
    np.testing.assert_allclose(recording.orientations["hand"], TURNS, atol=1e-12)


@pytest.mark.parametrize("scale", [1, 10**3, 10**6, 10**9])
def test_a_robots_log_of_poses(read_as, scale):
    titles = ["#", "timestamp", "tx", "ty", "tz", "qw", "qx", "qy", "qz"]
    rows = [[(1_600_000_000 + TIMES[i]) * scale, *MM[i, 0], *TURNS[i]] for i in range(8)]
    recording = read_as("poses.txt", lines([titles, *rows], " "), units="mm")
    np.testing.assert_allclose(recording.times - 1.6e9, TIMES, atol=1e-6)
    np.testing.assert_allclose(recording.positions, MM[:, :1] / 1000)
    np.testing.assert_allclose(recording.orientations["S000"], TURNS)


def test_a_blank_unit_is_no_part_of_a_name(read_as):
    text = lines([["t", *(f"box_q{part} [-]" for part in "wxyz")], [0, *TURNS[0]]], ",")
    assert list(read_as("box.csv", text).orientations) == ["box"]


def test_goniometers_become_radians(read_as):
    recording = read_as("elbow.csv", "time (ms),elbow (deg)\n0,90\n10,180\n")
    assert recording.angles["elbow"] == pytest.approx([np.pi / 2, np.pi])
    assert recording.times == pytest.approx([0, 0.01])


def test_motive_quaternions_are_xyzw(read_as):
    recording = read_as("take.csv", samples.motive())
    np.testing.assert_allclose(recording.orientations["Box"], TURNS, atol=1e-7)
    assert "rigid body" in recording.ignored["Box"]


def test_motive_may_have_a_row_of_parents(read_as):
    text = samples.motive().replace("\n,,Rot", "\n,Parent" + ",Root" * 7 + "\n,,Rot")
    assert_is_the_motion(read_as("take.csv", text))


def test_motive_may_have_a_time_code(read_as):
    rows = [line.split(",") for line in samples.motive().splitlines()]
    for row, cell in zip(rows[2:], [""] * 4 + ["TimeCode"] + ["15:26:46:12.02"] * 8, strict=True):
        row.insert(2, cell)
    assert_is_the_motion(read_as("take.csv", lines(rows, ",")))


def test_motive_names_may_stand_once_over_their_axes(read_as):
    text = samples.motive()
    for label in LABELS:
        text = text.replace(f"{label},{label},{label}", f"{label},,")
    assert_is_the_motion(read_as("take.csv", text))


def test_qualisys_may_lack_titles_and_times(read_as):
    assert_is_the_motion(read_as("walk.tsv", samples.qualisys(titles=False)))


def test_qualisys_rigid_bodies(read_as):
    matrices = Rotation.from_quat(TURNS, scalar_first=True).as_matrix()
    titles = ["Frame", "Time", "Box X", "Y", "Z", "Roll", "Pitch", "Yaw", "Residual"]
    header = [["NO_OF_FRAMES", 8], ["FREQUENCY", 100], ["BODY_NAMES", "Box"], []]
    header += [titles + [f"Rot[{i}]" for i in range(9)]]
    rows = [
        [i + 1, TIMES[i], *MM[i, 0], 0, 0, 0, 0.3, *matrices[i].T.ravel()] for i in range(len(MM))
    ]
    recording = read_as("box_6D.tsv", lines(header + rows, "\t"))
    assert_is_the_motion(recording, ["Box"], MM[:, :1])
    np.testing.assert_allclose(recording.orientations["Box"], TURNS, atol=1e-9)


def test_nexus_velocities_and_later_sections_are_passed_over(read_as):
    header = [
        ["Trajectories"],
        [100],
        ["", "", *(cell for label in LABELS for cell in (label, "", "", f"{label}'", "", ""))],
        ["Frame", "Sub Frame", *["X", "Y", "Z", "X'", "Y'", "Z'"] * 3],
        ["", "", *(["mm"] * 3 + ["mm/s"] * 3) * 3],
    ]
    rows = [[i + 1, 0, *cells(np.hstack([frame, frame + 1]))] for i, frame in enumerate(MM)]
    later = "\nModel Outputs\n100\n,,LKneeAngles\nFrame,Sub Frame,X,Y,Z\n1,0,4,5,6\n"
    assert_is_the_motion(read_as("walk.csv", lines(header + rows, ",") + later))


def test_the_export_of_older_vicon_programs(read_as):
    header = [
        ["TRAJECTORIES"],
        ["100.000000", "Hz"],
        ["", *(cell for label in LABELS for cell in (label, "", ""))],
        ["Field #", *"XYZ" * 3],
    ]
    text = lines(header + [[i + 1, *cells(frame)] for i, frame in enumerate(MM)], ",")
    assert_is_the_motion(read_as("walk.csv", text + "\nANALOG\n1000,Hz\n1,2,3\n", units="mm"))


def test_a_nexus_export_without_trajectories_says_what_it_has(read_as):
    with pytest.raises(InputError, match="only devices"):
        read_as("plate.csv", samples.nexus().split("Trajectories")[0])
