"""C3D files that other programs wrote."""

import struct
import warnings

import c3d
import ezc3d
import numpy as np
import pytest

import kinefit
from kinefit import InputError
from tests.kinefit.formats.samples import LABELS, MM, RATE, assert_is_the_motion


def by_ezc3d(path, labels=LABELS, mm=MM, residuals=None, analog=0, **point):
    file = ezc3d.c3d()
    for name, value in ({"RATE": [RATE], "LABELS": list(labels), "UNITS": ["mm"]} | point).items():
        file.add_parameter("POINT", name, value)
    file["data"]["points"] = np.vstack([mm.T, np.ones((1, *mm.T.shape[1:]))])
    if residuals is not None:
        file["data"]["meta_points"]["residuals"] = residuals.T[None]
    if analog:
        file["parameters"]["ANALOG"]["RATE"]["value"] = [10 * RATE]
        file["parameters"]["ANALOG"]["LABELS"]["value"] = [f"F{i}" for i in range(analog)]
        file["data"]["analogs"] = np.ones((1, analog, 10 * len(mm)))
    file.write(str(path))
    return path


def by_c3d(path, labels, mm):
    writer = c3d.Writer(point_rate=RATE)
    samples = np.concatenate([mm, np.ones((*mm.shape[:2], 2))], axis=2).astype(np.float32)
    writer.add_frames([(frame, np.empty((0, 0))) for frame in samples])
    writer.set_point_labels(labels)
    with open(path, "wb") as file, warnings.catch_warnings(action="ignore"):
        writer.write(file)
    return path


def by_hand(processor, scale):
    """A file of one encoding, with no parameters but the unit."""
    order = ">" if processor == "MIPS" else "<"

    def floats(*values):
        if processor != "DEC":
            return struct.pack(f"{order}{len(values)}f", *values)
        return b"".join((b := struct.pack("<f", 4 * value))[2:] + b[:2] for value in values)

    residuals = np.where(np.isnan(MM[..., :1]), -1, 1)
    words = np.dstack([np.nan_to_num(MM, nan=7) / (scale if scale > 0 else 1), residuals])
    frames = floats(*words.ravel()) if scale < 0 else words.round().astype(f"{order}i2").tobytes()
    header = struct.pack(f"{order}BB5H", 2, 0x50, 3, 0, 1, len(MM), 0) + floats(scale)
    header += struct.pack(f"{order}2H", 3, 0) + floats(RATE)
    group = b"\x05\xffPOINT" + struct.pack(f"{order}H", 3) + b"\0"
    section = bytes([1, 0x50, 1, {"Intel": 84, "DEC": 85, "MIPS": 86}[processor]]) + group
    section += b"\x05\x01UNITS\0\0\xff\x01\x02mm\0"
    return header.ljust(512, b"\0") + section.ljust(512, b"\0") + frames


@pytest.mark.parametrize("scale", [0.05, -0.05])
@pytest.mark.parametrize("processor", ["Intel", "DEC", "MIPS"])
def test_the_six_encodings(read_as, processor, scale):
    recording = read_as("walk.c3d", by_hand(processor, scale))
    np.testing.assert_allclose(recording.positions, MM / 1000, atol=2.6e-5 if scale > 0 else 1e-7)
    assert recording.rate == RATE


@pytest.mark.parametrize("analog", [0, 6])
def test_points_among_analog_samples(tmp_path, analog):
    path = by_ezc3d(tmp_path / "walk.c3d", analog=analog)
    assert_is_the_motion(kinefit.read(path.rename(tmp_path / "WALK.C3D")))


def test_300_markers(tmp_path):
    labels, mm = [f"P{i}" for i in range(300)], np.tile(MM, (1, 100, 1))
    assert_is_the_motion(kinefit.read(by_ezc3d(tmp_path / "crowd.c3d", labels, mm)), labels, mm)


@pytest.mark.parametrize(
    ("write", "frames"),
    [(by_ezc3d, 40_000), (by_ezc3d, 65_536), (by_ezc3d, 70_000), (by_c3d, 70_000)],
)
def test_more_frames_than_the_header_can_count(tmp_path, write, frames):
    mm = np.random.default_rng(0).uniform(1, 1000, (frames, 2, 3))
    recording = kinefit.read(write(tmp_path / "long.c3d", ["A", "B"], mm))
    np.testing.assert_allclose(recording.positions, mm / 1000, atol=1e-7)
    assert recording.warnings == ()


def test_a_negative_residual_and_exact_zeros_are_gaps(tmp_path):
    mm, residuals, expected = np.nan_to_num(MM), np.ones(MM.shape[:2]), MM.copy()
    residuals[5, 0], expected[5, 0] = -1, np.nan
    path = by_ezc3d(tmp_path / "walk.c3d", mm=mm, residuals=residuals)
    assert_is_the_motion(kinefit.read(path), mm=expected)


def test_repeated_labels(tmp_path):
    path = by_ezc3d(tmp_path / "walk.c3d", ["AA", "AB", "BB"])
    path.write_bytes(path.read_bytes().replace(b"AAABBB", b"A A B "))
    assert_is_the_motion(kinefit.read(path), ["A", "A_2", "B"])


@pytest.mark.parametrize("group", ["ANGLES", "FORCES", "MOMENTS", "POWERS", "MODELED_MARKERS"])
def test_points_declared_as_something_else(tmp_path, group):
    path = by_ezc3d(tmp_path / "walk.c3d", **{group: [LABELS[2]]})
    assert_is_the_motion(kinefit.read(path), LABELS[:2], MM[:, :2])
    assert "stored as a point" in kinefit.read(path).ignored[LABELS[2]]
    assert_is_the_motion(kinefit.read(path, keep_all=True))


def test_points_that_no_camera_saw(tmp_path):
    recording = kinefit.read(np.tile(MM, (1, 2, 1)), units="mm", rate=RATE)
    kinefit.write(recording, tmp_path / "walk.c3d", filled=np.tile(np.arange(6) >= 4, (8, 1)))
    assert list(kinefit.read(tmp_path / "walk.c3d").ignored) == ["M004", "M005"]


def test_fewer_frames_than_claimed(read_as):
    recording = read_as("walk.c3d", by_hand("Intel", -1)[: -3 * 48])
    assert recording.warnings == ("the header claims 8 frames, but the file holds 5",)
    np.testing.assert_allclose(recording.positions, MM[:5] / 1000, atol=1e-7)


@pytest.mark.parametrize("size", [1, 100, 512, 600, 1024, 1030, 1200])
def test_a_file_cut_anywhere_else_is_refused(read_as, size):
    with pytest.raises(InputError, match=r"walk\.c3d: .*cut off"):
        read_as("walk.c3d", by_hand("Intel", -1)[:size])


def test_another_file_under_this_extension(read_as):
    with pytest.raises(InputError, match="not a C3D file"):
        read_as("walk.c3d", "<html>404</html>")
