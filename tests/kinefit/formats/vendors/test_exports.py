"""Vendors' exports that stray from their usual shape, BTS's TDF, and formats that are not read."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from kinefit import InputError
from tests.kinefit.formats.samples import (
    LABELS,
    MM,
    assert_is_the_motion,
    cells,
    lines,
    nexus,
    qualisys,
    tdf,
    trc,
)

NAMES_ROW = "Frame#\tTime\t" + "\t\t\t".join(LABELS) + "\t\t"


@pytest.mark.parametrize(
    "row",
    [
        "Frame#\tTime\t" + " ".join(LABELS),
        "Frame#\tTime " + "   ".join(LABELS),
        "Frame# Time " + " ".join(LABELS),
        "Frame#\tTime\t" + ", ".join(LABELS),
    ],
)
def test_trc_names_parted_by_something_else(read_as, row):
    assert_is_the_motion(read_as("a.trc", trc().replace(NAMES_ROW, row)))


def test_trc_with_no_names_and_ragged_rows(read_as):
    mm = MM.copy()
    mm[:2, 2] = np.nan
    text = "\n".join(
        line.rstrip() for line in trc(mm=mm).replace(NAMES_ROW, "Frame#\tTime").split("\n")
    )
    recording = read_as("a.trc", text)
    assert_is_the_motion(recording, ["M000", "M001", "M002"], mm)
    assert "names no markers" in recording.warnings[0]


def test_trc_with_a_time_code(read_as):
    rows = [line.split("\t") for line in trc().splitlines()]
    for i, row in enumerate(rows[3:], 3):
        row[2:2] = {3: ["Timecode"], 4: [""], 5: []}.get(i, [f"10:00:00:{i:02d}"])
    assert_is_the_motion(read_as("a.trc", lines(rows, "\t")))


@pytest.mark.parametrize("lead", ["", "f", "t", "ft", "ftn", "fts", "ftsn"])
@pytest.mark.parametrize("kind", [[], ["Measured"]])
def test_qualisys_with_any_columns_before_the_markers(read_as, lead, kind):
    header = qualisys(titles=False).splitlines(keepends=True)[:8]
    rows = []
    for i, frame in enumerate(MM):
        clocks = {"f": i + 1, "t": i / 100, "n": 40000 + i, "s": f"10:00:00:{i:02d}"}
        rows.append([clocks[c] for c in lead] + [x for p in frame for x in cells(p, "0") + kind])
    assert_is_the_motion(read_as("a.tsv", "".join(header) + lines(rows, "\t")))


@pytest.mark.parametrize(
    ("name", "unit", "turn"),
    [
        ("S:Thigh", "deg", Rotation.from_rotvec([40, -70, 100], degrees=True)),
        ("Global Angle S:Thigh", "rad", Rotation.from_rotvec([0.4, -0.7, 1])),
        ("Global Angle (Euler XYZ) S:Thigh", "rad", Rotation.from_euler("XYZ", [0.4, -0.7, 1])),
    ],
)
def test_vicons_segments_are_poses(read_as, name, unit, turn):
    angles = [40, -70, 100] if unit == "deg" else [0.4, -0.7, 1]
    titles = ["Frame", "Sub Frame", "RX", "RY", "RZ", "TX", "TY", "TZ"]
    rows = [["Segments"], [100], ["", "", name], titles, ["", "", *[unit] * 3, *["mm"] * 3]]
    rows += [[1, 0, *angles, 1, 2, 3], [2, 0, *[""] * 6], [3, 0, 0, 0, 0, 4, 5, 6]]
    text = nexus() + "\n" + lines(rows, ",")
    assert "segments" in read_as("a.csv", text).ignored
    recording = read_as("a.csv", text, take="segments")
    assert recording.labels == tuple(recording.orientations) == ("S:Thigh",)
    expected = [turn.as_quat(scalar_first=True), [np.nan] * 4, [1, 0, 0, 0]]
    np.testing.assert_allclose(recording.orientations["S:Thigh"], expected, atol=1e-12)


@pytest.mark.parametrize("layout", [1, 2, 3, 4])
def test_tdf_by_track_and_by_frame(read_as, layout):
    assert_is_the_motion(read_as("a.tdf", tdf(layout)))
    with pytest.raises(InputError, match="cut off"):
        read_as("a.tdf", tdf(layout)[:-5])


@pytest.mark.parametrize("frames", [10**7, 2**31 - 1])
def test_a_tdf_that_claims_too_much_is_refused(read_as, frames):
    with pytest.raises(InputError, match="over the limit"):
        read_as("a.tdf", tdf(1, frames))


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.bin", b"Kaydara FBX Binary  \0\x1a\0", "FBX.*export"),
        ("a.txt", '<?xml version="1.0"?>\n<mvnx version="4">', "Xsens.*C3D"),
        ("a.txt", "# made\n[Header]\nFileType htr\n1 2 3 4\n", "HTR.*export"),
        ("a.x2d", b"\x01\x02\0\0" * 9, "Vicon.*C3D"),
        ("a.xlsx", b"PK\x03\x04" + bytes(40), "Excel.*CSV"),
        ("a.mp4", b"\0\0\0\x20ftypisom", "video.*lift"),
    ],
)
def test_a_format_that_is_not_read_is_named(read_as, name, content, words):
    with pytest.raises(InputError, match=f"this is .*{words}"):
        read_as(name, content)
