"""The model language: readable descriptions of bodies, joints and sensors."""

from typing import TYPE_CHECKING

from kinefit.lazy import lazy_exports

if TYPE_CHECKING:
    from kinefit import load_model, model_names, save_model  # released here too
    from kinefit.language.compiler import compile_model
    from kinefit.language.describe import describe_model

__getattr__, __all__ = lazy_exports(
    __name__,
    {
        "kinefit": "load_model model_names save_model",
        ".compiler": "compile_model",
        ".describe": "describe_model",
    },
)
