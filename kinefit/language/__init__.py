"""The model language: readable descriptions of bodies, joints and sensors."""

from kinefit.language.compiler import compile_model

__all__ = ["compile_model"]
