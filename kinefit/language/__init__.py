"""The model language: readable descriptions of bodies, joints and sensors."""

from kinefit.language.compiler import compile_model
from kinefit.language.describe import describe_model
from kinefit.lazy import lazy_exports

__all__ = ["compile_model", "describe_model"]
# Released here; their home is kinefit.formats.models.
__getattr__ = lazy_exports(
    "kinefit", dict.fromkeys(["load_model", "model_names", "save_model"], "formats.models")
)
