"""The C3D file that a recording was read from, and all that it holds beside those markers."""

import re
from typing import BinaryIO

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.c3d.header import BLOCK, FLOAT, Parameter
from kinefit.formats.c3d.parameters import entries, parameter, with_entries
from kinefit.formats.c3d.reader import POSE_BYTES, first_number, read_c3d, read_words, survey
from kinefit.formats.common.files import FilePath, checked_size
from kinefit.formats.common.preprocessing import unique_names
from kinefit.formats.common.tracks import padded
from kinefit.formats.common.units import METRES
from kinefit.recording import Recording

_PER_POINT = re.compile(r"POINT:(LABELS|DESCRIPTIONS)\d*")
_COMPARED = 50  # frames that show whether a recording is the file's
_BY_CHOICE = ("left out by", "not of subject")  # how the reasons of --exclude and --subject start


class Original:
    """An open C3D file, matched frame for frame to a recording that was read from it.

    Attributes:
        labels: the points to write: the file's own, in its order, but for markers that the
            recording was made to leave out; then any that only the recording has.
        places: for each of `labels`, its place in the file, or -1.
        rows: the file's frames that the recording spans.
        rate: the recording's, which differs from the file's if it was overruled.
        unit: the unit that the file's numbers were read in.
    """

    def __init__(self, path: FilePath, file: BinaryIO, recording: Recording, rate: float) -> None:
        self._file = file
        self.header, self._frames, _, _ = survey(file, checked_size(path))
        own = self.header.rate
        self.rate = own if recording.frames == 1 or abs(rate - own) < 1e-5 * own else rate
        numbers = np.rint(recording.times * self.rate).astype(int) - first_number(self.header)
        if numbers[0] < 0 or numbers[-1] >= self._frames:
            raise _mismatch(path)
        self.rows = range(numbers[0], numbers[-1] + 1)
        tracks = read_c3d(path)
        names = unique_names(tracks.labels, [])
        some = slice(None, None, 1 + recording.frames // _COMPARED)
        self.unit = _unit(tracks.positions[numbers[some]], recording.positions[some], path)
        unasked = (x for x, why in recording.ignored.items() if not why.startswith(_BY_CHOICE))
        kept = {*recording.labels, *unasked}
        points = {name: i for i, name in enumerate(names[: self.header.points]) if name in kept}
        self.labels = list(dict.fromkeys([*points, *recording.labels]))
        self.places = np.array([points.get(label, -1) for label in self.labels])

    def descriptions(self) -> list[str]:
        """One for each of `labels`."""
        known = padded(self.header.texts("POINT:DESCRIPTIONS"), self.header.points)
        return [known[i] if i >= 0 else "" for i in self.places]

    def parameters(self) -> dict[str, Parameter]:
        """The file's, less the lists of points and the events outside of `rows`."""
        found = {k: v for k, v in self.header.parameters.items() if not _PER_POINT.fullmatch(k)}
        for name in ("ANALOG:RATE", "ROTATION:RATE", "TRIAL:CAMERA_RATE"):
            if name in found and self._slowing != 1:
                found[name] = parameter(self.header.number(name) / self._slowing)
        return found | self._event_parameters()

    def events(self) -> list[tuple[float, bytes, bytes]]:
        """Those of the first block that fall within `rows`."""
        events = self.header.events
        return [(self._slowing * t, flag, label) for t, flag, label in events if self._spans(t)]

    def frames(self, start: int, count: int) -> tuple[Array, Array]:
        """Some of `rows`: the (count, points + 1, 4) points in `unit`, of which the last is
        missing, and the analog words, unscaled."""
        header = self.header
        words = read_words(self._file, header, self.rows.start + start, count)
        points = np.full((count, header.points + 1, 4), np.nan)
        points[:, :-1] = words[:, : 4 * header.points].reshape(count, header.points, 4)
        analog = words[:, 4 * header.points :].astype("<f4")
        if header.scale > 0:
            points[..., :3] *= header.scale
            if header.texts("ANALOG:FORMAT") == ["UNSIGNED"]:
                analog %= 1 << 16
        return points, analog

    def poses(self) -> bytes:
        """The segment poses within `rows`, as Intel floats."""
        number = self.header.number
        each = int(number("ROTATION:USED")) * max(1, int(number("ROTATION:RATIO"))) * POSE_BYTES
        start = BLOCK * (int(number("ROTATION:DATA_START")) - 1)
        if each <= 0 or start <= 0:
            return b""
        self._file.seek(start + each * self.rows.start)
        floats = self.header.processor.floats(self._file.read(each * len(self.rows)))
        return floats.astype("<f4").tobytes()

    @property
    def _slowing(self) -> float:
        return self.header.rate / self.rate if self.header.rate > 0 else 1.0

    def _spans(self, time: float) -> bool:
        """Whether an event, on the file's clock, is not in a part that was cut off."""
        row = time * self.header.rate - first_number(self.header)
        early = self.rows.start > 0 and row < self.rows.start - 0.5
        return not (early or (self.rows.stop < self._frames and row >= self.rows.stop - 0.5))

    def _event_parameters(self) -> dict[str, Parameter]:
        """EVENT's lists have an entry an event; TIMES has minutes and seconds."""
        times = self.header.parameters.get("EVENT:TIMES")
        if times is None or times.kind != FLOAT or times.shape[:1] != (2,):
            return {}
        times = times._replace(shape=(2, len(times.data) // 8))
        seconds = entries(times).astype(float) @ [60, 1]
        used = int(self.header.number("EVENT:USED")) or len(seconds)
        kept = [i for i, time in enumerate(seconds[:used]) if self._spans(time)]
        if len(kept) == len(seconds[:used]) and self._slowing == 1:
            return {}
        found = {"EVENT:USED": parameter(len(kept))}
        for name, value in self.header.parameters.items():
            if name.startswith("EVENT:") and name != "EVENT:USED":
                lone = len(seconds) == 1 and value.shape[-1:] != (1,)  # with no axis of events
                listing = value._replace(shape=(*value.shape, 1)) if lone else value
                if listing.shape and listing.shape[-1] >= len(seconds[:used]):
                    found[name] = with_entries(listing, entries(listing)[kept])
        clock = (
            entries(times)[kept]
            if self._slowing == 1
            else np.outer(seconds[kept], [0, self._slowing])
        )
        return found | {"EVENT:TIMES": with_entries(times, clock)}


def _unit(theirs: Array, metres: Array, path: FilePath) -> str:
    """The unit that takes the file's samples to the most of the recording's, under any label."""
    same, total = dict.fromkeys(METRES, 0), 0
    for given, read in zip(theirs, metres, strict=True):
        given, read = (x[np.isfinite(x[:, 0]) & x.any(axis=1)] for x in (given, read))
        total += len(read) * bool(len(given))
        for unit, scale in METRES.items():
            close = np.abs(scale * given - read[:, None]) <= 1e-6 * np.abs(read[:, None])
            same[unit] += close.all(axis=2).any(axis=1).sum()
    best = max(same, key=lambda unit: same[unit])
    if same[best] <= 0.05 * total:
        raise _mismatch(path)
    return best


def _mismatch(path: FilePath) -> InputError:
    return InputError(
        f"the recording is not a stretch of {path}, so that file's other data would be out of "
        "step; it may have changed since it was read"
    )
