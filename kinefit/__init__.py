"""Skeletons, joint angles and honest error bars from motion capture."""

from typing import TYPE_CHECKING

from kinefit.lazy import lazy_exports

if TYPE_CHECKING:
    from kinefit.errors import InputError
    from kinefit.estimate import Estimate
    from kinefit.formats import load_estimate, read, save_estimate, write
    from kinefit.formats.models import load_model, save_model
    from kinefit.model import Model, Segment
    from kinefit.parts import Body, Joint, Sensor
    from kinefit.progress import show_progress
    from kinefit.recording import Recording

__version__ = "0.1.0"
__all__ = [
    "Body",
    "Estimate",
    "InputError",
    "Joint",
    "Model",
    "Recording",
    "Segment",
    "Sensor",
    "load_estimate",
    "load_model",
    "read",
    "save_estimate",
    "save_model",
    "show_progress",
    "write",
]
__getattr__ = lazy_exports(
    __name__,
    {
        "InputError": "errors",
        "Estimate": "estimate",
        "Recording": "recording",
        "show_progress": "progress",
        **dict.fromkeys(["Model", "Segment"], "model"),
        **dict.fromkeys(["Body", "Joint", "Sensor"], "parts"),
        **dict.fromkeys(["load_model", "save_model"], "formats.models"),
        **dict.fromkeys(["load_estimate", "read", "save_estimate", "write"], "formats"),
    },
)
