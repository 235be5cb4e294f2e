"""The functions of Todorov's MATLAB toolbox, with its arguments and conventions."""

from estimators.toolbox.examples import EXAMPLE1, EXAMPLE2, EXAMPLE3
from estimators.toolbox.filtering import estimate, estimate_ekf
from estimators.toolbox.modelling import check, prepare, residual

__all__ = [
    "EXAMPLE1",
    "EXAMPLE2",
    "EXAMPLE3",
    "check",
    "estimate",
    "estimate_ekf",
    "prepare",
    "residual",
]
