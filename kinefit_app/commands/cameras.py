"""The options that describe cameras."""

import argparse
import math
import re

from kinefit.errors import InputError, unknown
from kinefit.formats.keypoints import read_calibration
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.recording import Recording

_WIDEST_VIEW = 150.0  # degrees across an image that has no distortion


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that `chosen` reads."""
    add = parser.add_argument
    add("--focal", type=float, metavar="PX", help="one camera's focal length, in pixels")
    add("--image", metavar="WxH", help="its image's size, whose centre is the principal point")
    add("--cameras", metavar="TOML", help="a calibration by Anipose, Pose2Sim or Caliscope")
    add("--views", metavar="NAMES", help="the cameras to use, with commas between; default: all")
    add("--units", metavar="UNIT", help="of the calibration's translations; default: m")


def chosen(arguments: argparse.Namespace) -> list[CalibratedCamera]:
    """The cameras that the options describe, in the order of their files; perhaps none."""
    views = [name.strip() for name in (arguments.views or "").split(",") if name.strip()]
    pinhole = arguments.focal is not None or arguments.image is not None
    if arguments.cameras and pinhole:
        raise InputError("give either --cameras, or --focal and --image")
    if arguments.cameras:
        cameras = read_calibration(arguments.cameras, units=arguments.units or "m")
        return [_named(name, cameras) for name in views] or cameras
    if arguments.units or len(views) > pinhole:
        raise InputError(f"{'--units' if arguments.units else '--views'} goes with --cameras")
    name = re.sub(r"^(?=\d+$)", "cam_", views[0]) if views else "camera"
    return [_pinhole(name, arguments.focal, arguments.image)] if pinhole else []


def undistorted(recording: Recording, camera: CalibratedCamera) -> Recording:
    """One camera's keypoints without its name, where a lens with no distortion would put them."""
    prefix, lens = f"{camera.name}/", camera.lens
    points = {
        label.removeprefix(prefix): camera.undistort(pixels) * lens[:2] + lens[2:]
        for label, pixels in recording.image_points.items()
    }
    confidences = {label.removeprefix(prefix): c for label, c in recording.confidences.items()}
    return recording.replace(image_points=points, confidences=confidences)


def _named(name: str, cameras: list[CalibratedCamera]) -> CalibratedCamera:
    for camera in cameras:
        if camera.name.casefold() in (name.casefold(), f"cam_{name}"):
            return camera
    raise unknown("camera in --views:", name, [camera.name for camera in cameras])


def _pinhole(name: str, focal: float | None, image: str | None) -> CalibratedCamera:
    if focal is None or image is None:
        raise InputError("--focal and --image go together, as in --focal 1400 --image 1920x1080")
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
