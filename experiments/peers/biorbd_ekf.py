"""biorbd's extended Kalman filter, through its low-level interface, which is the faster."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import biorbd
import numpy as np

from experiments.peers.links import Link, from_cardan, labels_of, spaced, to_cardan
from kinefit.arrays import Array
from kinefit.recording import Recording

_NOISE_FACTOR = 1e-9  # of 1e-10 (its default) to 1e-6, the most accurate on the simulated person

to_motion = from_cardan


def track(links: Sequence[Link], recording: Recording, start: Array) -> Iterator[Array]:
    """Yield the generalised coordinates of each frame."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "body.bioMod")
        path.write_text("\n".join(["version 4", *map(_segment, links)]))
        model = biorbd.Model(str(path))
    settings = biorbd.KalmanParam(recording.rate, _NOISE_FACTOR)
    kalman = biorbd.KalmanReconsMarkers(model, settings)
    still = np.zeros(len(start))
    kalman.setInitState(to_cardan(links, start), still, still)
    positions = recording.select(labels=labels_of(links)).positions
    frames = [[biorbd.NodeSegment(point) for point in frame.copy()] for frame in positions]
    pose = biorbd.GeneralizedCoordinates(model)
    velocity = biorbd.GeneralizedVelocity(model)
    acceleration = biorbd.GeneralizedAcceleration(model)
    for markers in frames:
        kalman.reconstructFrame(model, markers, pose, velocity, acceleration)
        yield pose.to_array()


def _segment(link: Link) -> str:
    lines = [
        f"segment {link.name}",
        f"parent {link.parent}" if link.parent else "translations xyz",
        f"rt 0 0 0 xyz {spaced(link.offset)}",
        f"rotations {link.sequence}",
        "endsegment",
    ]
    for label, place in link.markers.items():
        lines += [f"marker {label} parent {link.name} position {spaced(place)} endmarker"]
    return "\n".join(lines)
