"""Skeletons, joint angles and honest error bars from motion capture."""

from typing import TYPE_CHECKING

from kinefit.lazy import lazy_exports

if TYPE_CHECKING:
    from kinefit.errors import InputError
    from kinefit.estimate import Estimate
    from kinefit.formats import load_estimate, read, save_estimate, write
    from kinefit.formats.models import load_model, model_names, save_model
    from kinefit.model import Model, Segment
    from kinefit.parts import Body, Joint, Sensor
    from kinefit.progress import show_progress
    from kinefit.recording import Recording
    from kinefit.uncertainty import ErrorSource

__version__ = "0.3.0"
__getattr__, __all__ = lazy_exports(
    __name__,
    {
        ".errors": "InputError",
        ".estimate": "Estimate",
        ".formats": "load_estimate read save_estimate write",
        ".formats.models": "load_model model_names save_model",
        ".model": "Model Segment",
        ".parts": "Body Joint Sensor",
        ".progress": "show_progress",
        ".recording": "Recording",
        ".uncertainty": "ErrorSource",
    },
)
