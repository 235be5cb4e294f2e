"""AlphaPose's and MMPose's JSON, which both descend from the results format of COCO."""

import math
import re
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.files import check_count

_LAST_NUMBER = re.compile(r"(\d{1,12})\D*$")
_NUMBERS_A_FRAME = 1000  # at most, for the limit on a recording's size


def is_coco(documents: list[Any]) -> bool:
    """Whether a file's JSON values are of one of these two."""
    first = documents[0] if documents and isinstance(documents[0], dict) else {}
    return "people" not in first and bool({"instance_info", "instances", "keypoints"} & {*first})


def read_coco(documents: list[Any]) -> tuple[dict[int, list[Array]], list[str]]:
    """Frame number -> each person's (points, 3), and the points' names if the file gives them.

    AlphaPose lists people, each with the name of its image, and leaves out an image of nobody.
    MMPose lists frames, alone or as `instance_info`; for one image it lists the people.
    """
    about = documents[0].get("meta_info")
    names = about.get("keypoint_id2name") if isinstance(about, dict) else None
    entries = documents[0].get("instance_info", documents)
    frames: dict[int, list[Array]] = {}
    images: dict[int, Any] = {}
    for entry in _objects(entries):
        image = entry.get("frame_id", entry.get("image_id", 0))
        if not (numbered := _LAST_NUMBER.search(re.sub(r"\.\w+$", "", str(image)))):
            raise InputError(f"the image {str(image)[:60]!r} has no frame number in its name")
        if (other := images.setdefault(number := int(numbered[1]), image)) != image:
            raise InputError(f"{other!r} and {image!r} are the same frame; give each video a file")
        people = _objects(entry.get("instances", [entry]))
        frames.setdefault(number, []).extend(map(_keypoints, people))
    first, last = min(frames, default=0), max(frames, default=0)
    step = math.gcd(*(number - first for number in frames)) or 1
    check_count(_NUMBERS_A_FRAME * (last - first) // step)
    known = [str(names.get(str(i))) for i in range(len(names))] if isinstance(names, dict) else []
    return {number: frames.get(number, []) for number in range(first, last + 1, step)}, known


def _objects(given: Any) -> list[dict[str, Any]]:
    if not isinstance(given, list) or not all(isinstance(entry, dict) for entry in given):
        raise InputError(
            "a list of frames or people was expected; is this AlphaPose's or MMPose's?"
        )
    return given


def _keypoints(person: dict[str, Any]) -> Array:
    try:
        points = np.array(person["keypoints"], dtype=float)
        if "keypoint_scores" not in person:
            return points.reshape(-1, 3)
        scores = np.array(person["keypoint_scores"], dtype=float).reshape(-1, 1)
        return np.hstack([points.reshape(len(scores), 2), scores])
    except (KeyError, ValueError, TypeError, OverflowError):
        raise InputError(
            "`keypoints` must list x, y and a confidence for each point, or x and y beside "
            "`keypoint_scores`; 3D poses are not read"
        ) from None
