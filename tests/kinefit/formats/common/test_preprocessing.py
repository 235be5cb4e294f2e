"""What is the same for every format: subjects, ghosts, units and times."""

import numpy as np
import pytest

import kinefit
from kinefit import InputError
from kinefit.estimate import marker_rms
from tests.kinefit.formats.samples import MM, TEXTS, assert_is_the_motion, trc

TWO = ("S1:LFHD", "S2:LFHD", "S2:RFHD")


def timed(times, values=None, **options):
    values = np.arange(len(times)) if values is None else np.array(values)
    positions = values[:, None, None] + np.array([[[1.0, 0, 0], [2, 0, 0]]])
    return kinefit.read({"times": times, "positions": positions, "units": "m"}, **options)


@pytest.mark.parametrize("name", TEXTS)
def test_subjects_are_both_kept_or_one_is_picked(read_as, name):
    text = TEXTS[name](labels=TWO)
    assert_is_the_motion(read_as(name, text), TWO)
    second = read_as(name, text, subject="S2")
    assert_is_the_motion(second, TWO[1:], MM[:, 1:])
    assert second.ignored["S1:LFHD"] == "not of subject S2"
    with pytest.raises(InputError, match=r"unknown subject 'S3'.*S1, S2"):
        read_as(name, text, subject="S3")


@pytest.mark.parametrize(
    "label",
    ["LKneeAngles", "S1:RHipMoment", "Knee_Angle", "GroundForce1", "RAnklePower", "CentreOfMass"],
)
def test_model_outputs_are_left_out_unless_asked_for(read_as, label):
    labels = ("A", "B", label)
    recording = read_as("walk.trc", trc(labels))
    assert_is_the_motion(recording, labels[:2], MM[:, :2])
    assert "computed" in recording.ignored[label]
    assert_is_the_motion(read_as("walk.trc", trc(labels), keep_all=True), labels)


@pytest.mark.parametrize("label", ["RInfAngle", "ForcePlate1", "Angle", "LHJC", "PELO"])
def test_a_marker_with_a_like_name_is_kept(read_as, label):
    assert read_as("walk.trc", trc(("A", "B", label))).ignored == {}


def test_ghosts_are_left_out_but_a_seldom_seen_marker_is_not():
    positions = np.tile(MM[0], (200, 1, 1))
    positions[3:, 0] = positions[20:, 1] = np.nan
    recording = kinefit.read(positions, units="mm", rate=100)
    assert recording.labels == ("M001", "M002")
    assert recording.ignored == {"M000": "near-empty: seen in 3 of 200 frames"}
    assert len(kinefit.read(positions, units="mm", rate=100, keep_all=True).labels) == 3


def test_one_zero_coordinate_is_no_gap_but_one_blank_is():
    positions = MM.copy()
    positions[0, 0, :2], positions[1, 0, 2] = 0, np.nan
    found = kinefit.read(positions, units="mm", rate=100).positions
    assert np.isfinite(found[0, 0]).all()
    assert np.isnan(found[1, 0]).all()


@pytest.mark.parametrize(
    ("options", "asked"),
    [({}, ["--units", "--rate"]), ({"units": "mm"}, ["--rate"]), ({"rate": 100}, ["--units"])],
)
def test_one_message_asks_for_all_that_is_missing(options, asked):
    with pytest.raises(InputError) as error:
        kinefit.read(MM, **options)
    assert [flag for flag in ("--units", "--rate") if flag in str(error.value)] == asked


@pytest.mark.parametrize(
    "options", [{"units": "furlong"}, {"rate": 0}, {"rate": -5}, {"rate": np.nan}, {"rate": "x"}]
)
def test_an_impossible_option_is_refused(read_as, options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        read_as("walk.trc", trc(), **options)


@pytest.mark.parametrize(
    ("stated", "true", "scale", "span"), [("mm", "m", 0.001, "1.7 mm"), ("m", "mm", 1, "1700 m")]
)
def test_a_wrong_unit_is_told_by_the_size_it_implies(read_as, stated, true, scale, span):
    mm = np.array([[[5, 5, 100.0], [5, 5, 900], [5, 5, 1800]]] * 3)
    text = trc(mm=scale * mm, units=stated)
    (warning,) = read_as("walk.trc", text).warnings
    assert f"span {span}" in warning
    assert warning.endswith(f"--units {true}")
    assert_is_the_motion(read_as("walk.trc", text, units=true), mm=mm)


def test_a_rate_overrules_the_files_clock(read_as):
    recording = read_as("walk.trc", trc(), rate=50)
    assert recording.times == pytest.approx(np.arange(8) / 50)
    assert "100 Hz" in recording.warnings[0]


@pytest.mark.parametrize("rate", [120, 59.94, 240])
def test_rounded_times_become_exact(rate):
    recording = timed((np.arange(500) / rate).round(3))
    assert (recording.rate, recording.warnings) == (pytest.approx(rate, rel=1e-9), ())


def test_uneven_times_are_kept():
    times = [0, 0.01, 0.02, 0.07, 0.08]
    assert timed(times).times == pytest.approx(times)
    assert "uneven" in timed(times).warnings[0]


def test_a_row_written_twice_is_dropped():
    recording = timed([0, 0.01, 0.01, 0.02], [0, 1, 1, 2])
    assert recording.times == pytest.approx([0, 0.01, 0.02])
    assert recording.positions[:, 0, 1].tolist() == [0, 1, 2]


def test_frames_that_share_a_time_are_spread():
    assert timed([0, 0, 0.02, 0.02, 0.04]).times == pytest.approx(np.arange(5) / 100)


def test_frames_out_of_order_are_sorted():
    assert timed([0, 0.02, 0.01, 0.03]).positions[:, 0, 1].tolist() == [0, 2, 1, 3]


def test_two_trials_in_one_file_are_refused():
    with pytest.raises(InputError, match="each trial"):
        timed([0, 0.01, 0.02, 0, 0.01, 0.02])


def test_marker_rms_counts_only_what_was_seen():
    full = np.tile(np.vstack([MM[0], MM[1]]), (10, 1, 1))
    hidden = full.copy()
    hidden[::2, :3] = hidden[1::2, 3:] = 0
    observed, predicted = (
        kinefit.read(p, units="mm", rate=100) for p in (hidden, np.add(full, [3, 4, 0]))
    )
    assert marker_rms(observed, predicted) == pytest.approx(0.005)


@pytest.mark.parametrize(("numbers", "first"), [((7, 8, 9), 7), ((0, 1, 2), 0), ((7, 8, 10), None)])
def test_a_table_keeps_the_number_of_its_first_frame(tmp_path, numbers, first):
    rows = "".join(f"{number},{number / 10},1,1\n" for number in numbers)
    (tmp_path / "walk.csv").write_text("frame,A_x,A_y,A_z\n" + rows)
    assert kinefit.read(tmp_path / "walk.csv", rate=100, units="m").first_frame == first
