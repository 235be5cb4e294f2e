"""Events and force plates, against ezc3d and against loads whose answer is known."""

import pickle

import ezc3d
import numpy as np
import pytest

import kinefit
from tests.kinefit.formats.motions import NAMES, links

CORNERS = np.array([[0, 400, 0], [0, 0, 0], [600, 0, 0], [600, 400, 0]], dtype=float)
AXES = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])  # the plate's x, y and z, by those corners
FORCE, PRESSED, FREE = np.array([30.0, -50, 700]), np.array([80.0, -120, 0]), 4000.0
DEPTH, A, B = 40.0, 120.0, 200.0


def channels(kind):
    """What a plate of this type reads, in its own axes, and its ORIGIN."""
    if kind == 1:
        return [*FORCE, *PRESSED[:2], FREE], [0, 0, -DEPTH]
    origin = np.array([3, -2, -DEPTH] if kind in (2, 4) else [0, 0, -DEPTH])
    wrench = [*FORCE, *(np.cross(PRESSED + origin, FORCE) + np.array([0, 0, FREE]))]
    if kind in (2, 4):
        return wrench, origin
    places = np.array([[A, B, 0], [-A, B, 0], [-A, -B, 0], [A, -B, 0]])
    sensors = [(0, 0), (2, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2), (3, 2)]
    each = [[*np.eye(3)[axis], *np.cross(places[at], np.eye(3)[axis])] for at, axis in sensors]
    return np.linalg.lstsq(np.transpose(each), wrench)[0], [A, B, -DEPTH]


def lab_file(path, kind, stated=None, moments="Nmm"):
    signals, origin = channels(2 if kind == 21 else kind)
    signals = np.array(signals) * ([1, 1, 1, *[1e-3] * 3] if moments == "Nm" else 1)
    count = len(signals)
    calibration = np.eye(count) + np.triu(np.full((count, count), 0.1), 1)
    signals = np.linalg.solve(calibration, signals) if kind in (4, 7) else signals
    file = ezc3d.c3d()
    point, analog = (file["parameters"][group] for group in ("POINT", "ANALOG"))
    point["RATE"]["value"], point["UNITS"]["value"], point["LABELS"]["value"] = [100], ["mm"], NAMES
    analog["RATE"]["value"], analog["LABELS"]["value"] = [500], [f"C{i}" for i in range(count)]
    analog["UNITS"]["value"] = ["N"] * 3 + [moments] * (count - 3)
    file["header"]["points"]["first_frame"] = 100
    file["data"]["points"] = np.dstack([1000 * links(np.arange(50) / 100), np.ones((50, 12))]).T
    file["data"]["analogs"] = np.tile(signals[None, :, None], (1, 1, 250))
    plate = file["parameters"]["FORCE_PLATFORM"]
    plate["USED"]["value"], plate["TYPE"]["value"] = [1], [kind]
    plate["CHANNEL"]["value"] = np.arange(1, count + 1)[:, None]
    plate["CORNERS"]["value"] = CORNERS.T[..., None]
    plate["ORIGIN"]["value"] = np.array(origin, dtype=float)[:, None] * (stated or 1)
    plate["CAL_MATRIX"]["value"] = calibration[..., None]
    for time, subject in ((1.05, "A"), (1.2, "A"), (1.45, "B")):
        file.add_event([0, time], label="Foot Strike", context="Left", subject=subject)
    file.write(str(path))
    return path


@pytest.mark.parametrize(
    ("kind", "options"),
    [*((kind, {}) for kind in (1, 2, 3, 4, 7)), (2, {"stated": -1}), (2, {"moments": "Nm"})],
)
def test_each_type_gives_the_load_that_was_put_on_it(tmp_path, kind, options):
    (plate,) = kinefit.read(lab_file(tmp_path / "lab.c3d", kind, **options)).plates
    moment = (np.cross(PRESSED, FORCE) + np.array([0, 0, FREE])) / 1000
    np.testing.assert_allclose(plate.force, [FORCE @ AXES] * 250, atol=0.02)
    np.testing.assert_allclose(plate.moment, [moment @ AXES] * 250, atol=0.002)
    np.testing.assert_allclose(plate.corners, CORNERS / 1000)
    np.testing.assert_allclose(plate.times, 1 + np.arange(250) / 500)


def test_a_type_that_is_not_read_is_named_and_costs_nothing_else(tmp_path):
    recording = kinefit.read(lab_file(tmp_path / "lab.c3d", 21))
    assert not recording.plates
    assert "type is 21" in recording.ignored["force plate 1"]
    assert len(recording.labels) == 12


def test_events_and_forces_follow_a_cut_another_rate_and_storage(tmp_path):
    path = lab_file(tmp_path / "lab.c3d", 2)
    whole = kinefit.read(path)
    assert (whole.first_frame, whole.events[0]) == (101, (1.05, "Foot Strike", "Left"))
    part = whole.select(slice(10, 40))
    assert (part.first_frame, [event.time for event in part.events]) == (111, [1.2])
    np.testing.assert_allclose(part.plates[0].times, 1.1 + np.arange(150) / 500)
    kinefit.write(whole, tmp_path / "lab.npz")
    for source in (path, tmp_path / "lab.npz"):
        fast = pickle.loads(pickle.dumps(kinefit.read(source, rate=200)))
        assert fast.events[1].time == pytest.approx(fast.times[20])
        np.testing.assert_allclose(fast.plates[0].times[::5], fast.times)
        np.testing.assert_array_equal(fast.plates[0].force, whole.plates[0].force)


def test_a_written_file_keeps_the_events(tmp_path):
    marks = [(61.1, "Foot Strike", "Left"), (61.25, "go", "")]
    times = 61 + np.arange(50) / 100
    kinefit.write(kinefit.Recording(times, links(times), NAMES, events=marks), tmp_path / "own.c3d")
    assert list(kinefit.read(tmp_path / "own.c3d").events) == marks
    theirs = ezc3d.c3d(str(tmp_path / "own.c3d"))["parameters"]["EVENT"]
    np.testing.assert_allclose([60, 1] @ theirs["TIMES"]["value"], [61.1, 61.25])


@pytest.mark.parametrize(
    "name",
    [
        "clinics/f_walk1",  # type 1
        "vendors/Eb015pi",  # type 2, in scaled integers
        "other/functionalwalk",  # type 2, unsigned
        "raw/qualisys_walk",  # type 3, with Kistler's correction
        "clinics/c_walk1",  # type 4
    ],
)
def test_real_plates_are_as_ezc3d_reads_them(shared, name):
    path = shared / "data" / f"{name}.c3d"
    theirs = ezc3d.c3d(str(path), extract_forceplat_data=True)["data"]["platform"]
    for ours, other in zip(kinefit.read(path).plates, theirs, strict=True):
        np.testing.assert_allclose(ours.force, other["force"].T, atol=1e-2)
        normal = np.cross(*(ours.corners[0] - ours.corners[[1, 3]]))
        load = ours.force @ normal
        on = np.abs(load) > 100 * np.linalg.norm(normal)
        centre = ours.corners.mean(axis=0) + np.cross(normal, ours.moment[on]) / load[on, None]
        np.testing.assert_allclose(1000 * centre, other["center_of_pressure"].T[on], atol=0.5)
