"""SLEAP's analysis export, an HDF5 file."""

import re

import numpy as np

from kinefit.errors import InputError
from kinefit.formats.arrays.containers import HDF5_MARK, read_container
from kinefit.formats.common.tracks import Tracks, texts
from kinefit.formats.keypoints.detections import Detections
from kinefit.labels import unique_labels

_AXES = ["track", "xy", "node", "frame"]  # SLEAP's own order; sleap-io states its own in `dims`


def is_hdf5(path: str) -> bool:
    """Whether a file starts as HDF5 does."""
    with open(path, "rb") as file:
        return file.read(len(HDF5_MARK)) == HDF5_MARK


def read_sleap(path: str) -> Detections:
    """The nodes of each track; with several tracks they are named TRACK:NODE."""
    arrays = read_container(path)
    if not {"tracks", "node_names"} <= arrays.keys():
        raise InputError(
            "this HDF5 file is not SLEAP's analysis export, which has tracks and node_names; "
            "export that, or DeepLabCut's CSV"
        )
    nodes, points = unique_labels(map(str, np.ravel(arrays["node_names"]))), arrays["tracks"]
    scores = arrays.get("point_scores", np.empty(0))
    if points.ndim != 4 or points.dtype.kind not in "fiu":
        raise InputError("its tracks are not numbers by track, axis, node and frame")
    if "tracks@dims" in arrays:
        stored = re.findall(r"\w+", " ".join(texts(arrays["tracks@dims"])))
        if sorted(stored) != sorted(_AXES):
            raise InputError(f"the axes of its tracks are {stored}, where {_AXES} are needed")
        points = points.transpose([stored.index(axis) for axis in _AXES])
        stored.remove("xy")
        if scores.ndim == 3:
            scores = scores.transpose([stored.index(axis) for axis in _AXES if axis != "xy"])
    elif points.shape[1] != 2 or (points.shape[2] == 2 and points.shape[0] > points.shape[3]):
        points, scores = points.T, scores.T  # as it is written without MATLAB's transposition
    if points.shape[1:3] != (2, len(nodes)):
        raise InputError(f"its tracks, of shape {points.shape}, do not have {len(nodes)} nodes")
    if scores.shape != points[:, 0].shape or scores.dtype.kind not in "fiu":
        scores = np.full(points[:, 0].shape, np.nan)
    # A point that a person placed has no score, or a score of zero.
    values = np.concatenate([points, np.where(scores > 0, scores, np.nan)[:, None]], axis=1)
    names = [str(name) for name in np.ravel(arrays.get("track_names", ()))]
    names = unique_labels(names) if len(names) == len(values) else [*map(str, range(len(values)))]
    used = [i for i, track in enumerate(points) if np.isfinite(track).any()]
    if not used:
        raise InputError("SLEAP found nothing in any frame")
    found = {
        f"{names[i]}:{node}" if len(used) > 1 else node: values[i, :, n].T.astype(float)
        for i in used
        for n, node in enumerate(nodes)
    }
    return Detections(found, Tracks([], np.empty((points.shape[3], 0, 3))))
