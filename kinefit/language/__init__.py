"""The model language: readable descriptions of bodies, joints and sensors."""

from kinefit.language.compiler import compile_model
from kinefit.language.describe import describe_model
from kinefit.language.files import load_model, model_names, save_model

__all__ = ["compile_model", "describe_model", "load_model", "model_names", "save_model"]
