"""The cameras that the options describe."""

import math
import re
from collections.abc import Sequence
from os import PathLike

from estimators.fitting.options import Options, items
from kinefit.errors import InputError, unknown
from kinefit.formats.keypoints import read_calibration
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.recording import Recording

_WIDEST_VIEW = 150.0  # degrees across an image that has no distortion


def chosen_cameras(options: Options) -> list[CalibratedCamera]:
    """The cameras that the options describe, in the order of their files; perhaps none."""
    views = items(options.views)
    pinhole = options.focal is not None or options.image is not None
    if options.cameras and pinhole:
        raise InputError("give either --cameras, or --focal and --image")
    if options.cameras:
        cameras = options.cameras
        if isinstance(cameras, str | PathLike):
            cameras = read_calibration(cameras, units=options.units or "m")
        return _named(views, cameras) or list(cameras)
    if options.units or len(views) > pinhole:
        raise InputError(f"{'--units' if options.units else '--views'} goes with --cameras")
    name = re.sub(r"^(?=\d+$)", "cam_", views[0]) if views else "camera"
    return [_pinhole(name, options.focal, options.image)] if pinhole else []


def undistorted(recording: Recording, camera: CalibratedCamera) -> Recording:
    """One camera's keypoints without its name, where a lens with no distortion would put them."""
    prefix, lens = f"{camera.name}/", camera.lens
    points = {
        label.removeprefix(prefix): camera.undistort(pixels) * lens[:2] + lens[2:]
        for label, pixels in recording.image_points.items()
    }
    confidences = {label.removeprefix(prefix): c for label, c in recording.confidences.items()}
    return recording.replace(image_points=points, confidences=confidences)


def _named(views: Sequence[str], cameras: Sequence[CalibratedCamera]) -> list[CalibratedCamera]:
    """The cameras of these names, or else at these places in the calibration, counted from 0."""
    by_name = {camera.name.casefold(): camera for camera in cameras}
    by_name = {name.removeprefix("cam_"): camera for name, camera in by_name.items()} | by_name
    by_place = {str(i): camera for i, camera in enumerate(cameras)}
    for known in (by_name, by_place):
        if all(name.casefold() in known for name in views):
            return [known[name.casefold()] for name in views]
    absent = min((n for n in views if n.casefold() not in by_name), key=by_place.__contains__)
    raise unknown("camera in --views:", absent, [camera.name for camera in cameras])


def _pinhole(name: str, focal: float | None, image: Sequence[int] | str | None) -> CalibratedCamera:
    if focal is None or image is None:
        raise InputError("--focal and --image go together, as in --focal 1400 --image 1920x1080")
    image = image if isinstance(image, str) else "x".join(map(str, image))
    size = re.fullmatch(
        r"\s*([1-9]\d{0,5})\s*[xX*,\N{MULTIPLICATION SIGN}]\s*([1-9]\d{0,5})\s*", image
    )
    if not size:
        raise InputError(f"--image must be a width and a height, as in 1920x1080, not {image!r}")
    width, height = map(float, size.groups())
    if not max(width, height) / 2 / math.tan(math.radians(_WIDEST_VIEW / 2)) < focal < 1e9:
        raise InputError(
            f"--focal must be in pixels, and {focal:g} cannot be for an image of {image}. It is "
            "the focal length in mm, times the image's width, over the sensor's width in mm"
        )
    return CalibratedCamera(name, (focal, focal, width / 2, height / 2), size=(width, height))
