"""One small motion, spelled by hand as each program would export it."""

import struct

import numpy as np

from kinefit.formats.vendors.bts import TDF_MARK

LABELS = ("Hüfte", "LKNE", "RANK")
RATE = 100.0
FRAMES = 8
TIMES = np.arange(FRAMES) / RATE
MM = np.random.default_rng(0).uniform(-1500, 1500, (FRAMES, 3, 3)).round(2)
MM[3, 1] = np.nan
TURNS = np.array([[np.cos(a), 0.6 * np.sin(a), 0, 0.8 * np.sin(a)] for a in 0.3 + 10 * TIMES])


def cells(values, gap=""):
    return [gap if np.isnan(value) else f"{value:.8g}" for value in np.ravel(values)]


def lines(rows, delimiter):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def trc(labels=LABELS, mm=MM, gap="", units="mm", first=1):
    keys = "DataRate CameraRate NumFrames NumMarkers Units OrigDataRate OrigDataStartFrame"
    header = [
        ["PathFileType", 4, "(X/Y/Z)", "walk.trc"],
        [*keys.split(), "OrigNumFrames"],
        [RATE, RATE, len(mm), len(labels), units, RATE, 1, len(mm)],
        ["Frame#", "Time", *(cell for label in labels for cell in (label, "", ""))],
        ["", "", *(f"{axis}{i + first}" for i in range(len(labels)) for axis in "XYZ")],
        [],
    ]
    rows = [[i + 1, f"{i / RATE:.3f}", *cells(frame, gap)] for i, frame in enumerate(mm)]
    return lines(header + rows, "\t")


def nexus(labels=LABELS, mm=MM, gap=""):
    devices = [["Devices"], [1000], ["", "", "Plate - Force"], ["Frame", "Sub Frame", "Fx"]]
    header = [
        *devices,
        ["", "", "N"],
        [1, 0, 2.5],
        [],
        ["Trajectories"],
        [100],
        ["", "", *(cell for label in labels for cell in (label, "", ""))],
        ["Frame", "Sub Frame", *"XYZ" * len(labels)],
        ["", "", *["mm"] * 3 * len(labels)],
    ]
    return lines(header + [[i + 1, 0, *cells(frame, gap)] for i, frame in enumerate(mm)], ",")


def motive(labels=LABELS, mm=MM, gap=""):
    settings = (
        f"Format Version,1.23,Take Name,walk,Capture Frame Rate,{RATE},Export Frame Rate,{RATE},"
        f"Total Exported Frames,{len(mm)},Rotation Type,Quaternion,Length Units,Millimeters,"
        "Coordinate Space,Global"
    )
    count = 3 * len(labels)
    header = [
        settings.split(","),
        [],
        ["", "Type", *["Rigid Body"] * 7, *["Marker"] * count],
        ["", "Name", *["Box"] * 7, *(label for label in labels for _ in "XYZ")],
        ["", "ID", *["A1"] * 7, *(f"B{i}" for i in range(len(labels)) for _ in "XYZ")],
        ["", "", *["Rotation"] * 4, *["Position"] * (3 + count)],
        ["Frame", "Time (Seconds)", *"XYZWXYZ", *"XYZ" * len(labels)],
    ]
    rows = [
        [i, f"{i / RATE:.6f}", *cells(np.roll(TURNS[i], -1)), 5, 6, 7, *cells(frame, gap)]
        for i, frame in enumerate(mm)
    ]
    return lines(header + rows, ",")


def qualisys(labels=LABELS, mm=MM, gap="0.000", titles=True):
    header = [
        ["NO_OF_FRAMES", len(mm)],
        ["NO_OF_CAMERAS", 8],
        ["NO_OF_MARKERS", len(labels)],
        ["FREQUENCY", 100],
        ["DESCRIPTION", "--"],
        ["TIME_STAMP", "2021-08-26, 15:19:24.317", "1483034.685"],
        ["DATA_INCLUDED", "3D"],
        ["MARKER_NAMES", *labels],
    ]
    header += [["Frame", "Time", *(f"{x} {axis}" for x in labels for axis in "XYZ")]] * titles
    rows = [[i + 1, f"{i / RATE:.5f}"] * titles + cells(frame, gap) for i, frame in enumerate(mm)]
    return lines(header + rows, "\t")


def plain(labels=LABELS, mm=MM, gap=""):
    header = [["time", *(f"{label}_{axis} (mm)" for label in labels for axis in "xyz")]]
    return lines(header + [[i / RATE, *cells(frame, gap)] for i, frame in enumerate(mm)], ",")


def tdf(layout, frames=8):
    names = [label.encode().ljust(256, b"\0") for label in LABELS]
    metres = (MM / 1000).astype("<f4")
    block = struct.pack("<iifi64x", frames, 100, 0, 3) + struct.pack("<i4x2i", 1, 0, 1) * (
        layout % 2
    )
    if layout > 2:
        block += b"".join(names) + np.nan_to_num(metres).tobytes()
    for name, track in zip(names, metres.swapaxes(0, 1), strict=True) if layout <= 2 else ():
        seen = np.isfinite(track[:, 0])
        stretches = [0, 8] if seen.all() else [0, 3, 4, 4]
        block += name + struct.pack(f"<i4x{len(stretches)}i", len(stretches) // 2, *stretches)
        block += track[seen].tobytes()
    entries = struct.pack("<4I272x4I272x", 11, 1, 0, 0, 5, layout, 64 + 2 * 288, len(block))
    return TDF_MARK + struct.pack("<Ii40x", 1, 2) + entries + block


TEXTS = {
    "walk.trc": trc,
    "nexus.csv": nexus,
    "motive.csv": motive,
    "qualisys.tsv": qualisys,
    "plain.csv": plain,
}


def assert_is_the_motion(recording, labels=LABELS, mm=MM):
    assert recording.labels == tuple(labels)
    np.testing.assert_allclose(recording.positions, mm / 1000, atol=1e-7)
    np.testing.assert_allclose(recording.times, np.arange(len(mm)) / RATE, atol=1e-9)
