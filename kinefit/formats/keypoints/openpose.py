"""The JSON of OpenPose, AlphaPose or MMPose: one person, followed from frame to frame."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.files import naming
from kinefit.formats.common.text import read_text
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.keypoints.coco import is_coco, read_coco
from kinefit.formats.keypoints.detections import Detections
from kinefit.formats.keypoints.layouts import in_common_spelling, name_points

_PARTS = {"pose": "Body", "hand_left": "LHand", "hand_right": "RHand", "face": "Face"}
_NUMBERED = re.compile(r"(.*?)(\d{1,12})(\D*)")
_BLANKS = re.compile(r"\s*")
_JUMP = 0.5  # of a person's size in the image: the most that they move from frame to frame

Person = dict[str, Array]  # part -> (points, 3); NaN where not found


def read_json(path: str, subject: str | None, layout: str | None) -> Detections:
    """A folder with a file per frame, or a file with a list of frames or one on each line."""
    numbers = None
    given: list[str] = []
    if Path(path).is_dir():
        files = _numbered_files(Path(path))
        numbers = np.array(list(files), dtype=float)
        frames = [_single_frame(file) for file in files.values()]
    elif is_coco(documents := _read_documents(Path(path))):
        numbered, given = read_coco(documents)
        numbers = np.array(list(numbered), dtype=float)
        frames = [_seen([{"pose": one} for one in people]) for people in numbered.values()]
    else:
        frames = [_people(frame) for frame in documents]
    if not any(frames):
        raise InputError("the detector found nobody in any frame")
    followed = list(_follow(frames, subject))
    tracks = Tracks([], np.empty((len(frames), 0, 3)), numbers=numbers)
    if subject is None and (most := max(map(len, frames))) > 1:
        tracks.warnings.append(
            f"up to {most} people are in view, and the most prominent one is followed; "
            "--subject picks another by number"
        )
    points: dict[str, Array] = {}
    for part, prefix in _PARTS.items():
        counts = {len(person[part]) for person in followed if part in person}
        if len(counts) > 1:
            raise InputError(f"frames differ in their number of {part} keypoints; use one model")
        for count in counts:
            blank = np.full((count, 3), np.nan)
            values = np.stack([person.get(part, blank) for person in followed], axis=1)
            names = None
            if part == "pose" and layout is None and len(given) == count:
                names = in_common_spelling(given)
            elif part == "pose":
                names = name_points(values, layout, tracks.warnings)
            points.update(zip(names or [f"{prefix}{i}" for i in range(count)], values, strict=True))
    return Detections(points, tracks, numbered=any("pose" in person for person in followed))


def _numbered_files(folder: Path) -> dict[int, Path]:
    """Frame number -> file, in order."""
    files: dict[int, Path] = {}
    for file in sorted(folder.iterdir()):
        if file.suffix.lower() == ".json" and not file.name.startswith("."):
            match = _NUMBERED.fullmatch(file.stem)
            if match and (other := files.setdefault(int(match[2]), file)) != file:
                raise InputError(
                    f"{other.name} and {file.name} are the same frame; give each video a folder"
                )
    if not files:
        raise InputError(
            "this folder has no numbered JSON files, as OpenPose writes them; name a CSV file"
        )
    return dict(sorted(files.items()))


def _single_frame(file: Path) -> list[Person]:
    with naming(file):
        frames = [_people(frame) for frame in _read_documents(file)]
    if len(frames) != 1:
        raise InputError(f"{file.name} holds {len(frames)} frames; name that file, not its folder")
    return frames[0]


def _read_documents(file: Path) -> list[Any]:
    return list(_documents(read_text(file).strip()))


def _documents(text: str) -> Iterator[Any]:
    """Each value in the text, with the items of a list one by one."""
    decoder, at = json.JSONDecoder(), 0
    while at < len(text):
        try:
            value, at = decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid JSON, or cut off: {str(error)[:100]}") from None
        yield from value if isinstance(value, list) else [value]
        at = _BLANKS.match(text, at).end()  # type: ignore[union-attr]


def _people(frame: Any) -> list[Person]:
    people = frame.get("people") if isinstance(frame, dict) else None
    if not isinstance(people, list) or not all(isinstance(entry, dict) for entry in people):
        raise InputError(
            'a frame has no list of "people"; is this the JSON of OpenPose, AlphaPose or MMPose?'
        )
    return _seen([_person(entry) for entry in people])


def _seen(found: list[Person]) -> list[Person]:
    """The people of whom any point was found, with NaN for their other points."""
    for values in (values for person in found for values in person.values()):
        values[~(values[:, 2] > 0) | ~np.isfinite(values).all(axis=1)] = np.nan
    return [person for person in found if any(np.isfinite(v).any() for v in person.values())]


def _person(entry: dict[str, Any]) -> Person:
    person = {}
    for part in _PARTS:
        key = f"{part}_keypoints_2d"
        if given := entry.get(key, entry.get(key.removesuffix("_2d"))):
            try:
                person[part] = np.array(given, dtype=float).reshape(-1, 3)
            except (ValueError, TypeError, OverflowError):
                raise InputError(f"{key} must list x, y and a confidence for each point") from None
    return person


def _follow(frames: list[list[Person]], subject: str | None) -> Iterator[Person]:
    """The same person in every frame, or nobody. Detectors list people in any order."""
    first = next(people for people in frames if people)
    if subject is not None and subject not in map(str, range(len(first))):
        raise InputError(
            f"--subject must be a number from 0 to {len(first) - 1}, for one of the people in "
            f"the first frame that has any, not {subject!r}"
        )
    last = max(first, key=_prominence) if subject is None else first[int(subject)]
    others: list[Person] = []  # as they were last seen beside the followed one
    for people in frames:
        nearest = min(people, key=lambda person: _distance(person, last), default=None)
        if nearest is None or _is_another(nearest, last, others):
            others = people or others
            yield {}
        else:
            last, others = nearest, [p for p in people if p is not nearest] or others
            yield nearest


def _is_another(person: Person, last: Person, others: list[Person]) -> bool:
    apart = _distance(person, last)
    return apart > _JUMP * _size(last) and any(_distance(person, o) < apart for o in others)


def _points(person: Person) -> Array:
    points = np.concatenate(list(person.values()))
    return points[np.isfinite(points[:, 0])]


def _size(person: Person) -> float:
    return float(np.linalg.norm(np.ptp(_points(person)[:, :2], axis=0)))


def _prominence(person: Person) -> float:
    return _size(person) * float(_points(person)[:, 2].sum())


def _distance(a: Person, b: Person) -> float:
    """Pixels between the points that both have, or else between their centres."""
    shared = [a[part] - b[part] for part in a if part in b and len(a[part]) == len(b[part])]
    apart = np.linalg.norm(np.concatenate([np.empty((0, 3)), *shared])[:, :2], axis=1)
    if np.isfinite(apart).any():
        return float(np.nanmean(apart))
    return float(np.linalg.norm((_points(a).mean(axis=0) - _points(b).mean(axis=0))[:2]))
