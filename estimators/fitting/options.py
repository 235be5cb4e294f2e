"""The options of a fit, under the names that the commands give them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any, Self

from estimators.pins import Pins
from kinefit.errors import InputError, unknown
from kinefit.formats.common.files import FilePath
from kinefit.formats.marker_map import MarkerMap
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.model import Model
from kinefit.recording import Recording

Source = FilePath | Recording


@dataclass(frozen=True, kw_only=True)
class Options:
    """What `estimators.fit` takes besides its trials. A list may be text with commas between.

    Attributes:
        model: a `Model`, a name such as "human", a model file or an .osim. With none, a skeleton
            is learned. Only a calibrated model is held fixed.
        static: a standing trial, which calibrates and gets no result.
        method: the name of an entry of conf/estimator, or "module.Class".
        no_calibrate: only track, and hold the model's constants.
        segments: segment -> the markers that must ride on it, or a YAML file of that.
        mount: "skin" or "rigid"; by default it is told from the data.
        markers: label -> the model's landmark or segment, or a YAML file of that.
        lengths: segment -> metres between its joint centres, for the human model.
        knee: "hinge", or "ball" for three rotations, for the human model.
        with_: more files or recordings of the one trial, on its clock: inertial sensors, markers,
            or each camera's keypoints, which need `cameras`.
        up: the vertical, such as "+z"; by default it is told from the data.
        heading: for inertial sensors on a body, which way it faces while it stands: a sensor's
            axis, as in "pelvis_imu:+z", or degrees about the vertical.
        mass: the subject's, in kilograms, which an export for OpenSim gets.
        gait: find the strides and measure them, as `Estimate.gait`.
        events: "file", "plates" or "motion", the one source of events; it implies `gait`.
        exclude: markers to leave out.
        start, stop: the seconds to fit, on each file's clock.
        take, subject, units, rate, quaternions, keep_all: as for `kinefit.read`. With `rig`,
            `units` is that of the calibration.
        rig: "human" or a rig file. The trials are then the cameras' keypoints of one trial.
        height: the person's, in metres, which sets one camera's scale.
        cameras: a calibration file, or the cameras that `read_calibration` gives.
        views: the names of the cameras to use, in the order of their files.
        focal, image: one camera's focal length and image size in pixels, such as "1920x1080".
        roots: a table of the known roots of a rig's limbs.
        layout: the order of numbered keypoints, such as "BODY_25".
    """

    model: Model | FilePath | None = None
    static: Source | None = None
    method: str | None = None
    no_calibrate: bool = False
    segments: Pins | None = None
    mount: str | None = None
    markers: MarkerMap | FilePath | None = None
    lengths: Mapping[str, float] | str | None = None
    knee: str | None = None
    with_: Sequence[Source] | Source = ()
    up: str | None = None
    heading: float | str | None = None
    mass: float | None = None
    gait: bool = False
    events: str | None = None
    exclude: Sequence[str] | str = ()
    start: float = -math.inf
    stop: float = math.inf
    take: str | None = None
    subject: str | None = None
    units: str | None = None
    rate: float | None = None
    quaternions: str | None = None
    keep_all: bool = False
    rig: FilePath | None = None
    height: float | None = None
    cameras: Sequence[CalibratedCamera] | FilePath | None = None
    views: Sequence[str] | str = ()
    focal: float | None = None
    image: Sequence[int] | str | None = None
    roots: FilePath | None = None
    layout: str | None = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """The options in a mapping that holds nothing else. None stands for the default."""
        known = [field.name for field in fields(cls)]
        given = {"with_" if name == "with" else name: value for name, value in given.items()}
        for name in given.keys() - known:
            raise unknown("option", name, known)
        return cls.among(given)

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        """The options that are among a command's arguments."""
        known = (field.name for field in fields(cls))
        return cls(**{name: given[name] for name in known if given.get(name) is not None})

    @property
    def files(self) -> list[Path]:
        """The input files that the options name, which no result may overwrite."""
        named = (self.model, self.static, self.segments, self.markers, self.cameras, self.roots)
        every = (*named, self.rig, *self.more_sensors)
        return [Path(file) for file in every if isinstance(file, str | Path)]

    @property
    def more_sensors(self) -> list[Source]:
        """`with_`, as a list."""
        return as_list(self.with_)

    def refuse(self, names: str, reason: str) -> None:
        """Refuse any of these options, with spaces between, that is given and would do nothing."""
        for name in names.split():
            value, default = getattr(self, name), getattr(Options, name)
            if value is not default and not (isinstance(value, bool | list | tuple) and not value):
                raise InputError(f"--{name.strip('_').replace('_', '-')} {reason}")

    @property
    def segment_lengths(self) -> dict[str, float]:
        """`lengths`, as a mapping."""
        if not isinstance(self.lengths, str):
            return dict(self.lengths or {})
        lengths: dict[str, float] = {}
        for pair in items(self.lengths):
            name, _, number = (part.strip() for part in pair.partition("="))
            if name in lengths:
                raise InputError(f"--lengths gives {name} twice; keep one")
            try:
                lengths[name] = float(number)
            except ValueError:
                raise InputError(
                    f"--lengths: {pair!r} is not SEGMENT=METRES, as in thigh=0.42"
                ) from None
        return lengths


def as_list(sources: Sequence[Source] | Source) -> list[Source]:
    """One path or recording, or several, as a list."""
    return [sources] if isinstance(sources, str | PathLike | Recording) else list(sources)


def items(option: Iterable[object] | str) -> list[str]:
    """The entries of a list option, each of which may hold several with commas between."""
    texts = [option] if isinstance(option, str) else map(str, option)
    return [item.strip() for text in texts for item in text.split(",") if item.strip()]
