"""Horn's closed-form absolute orientation, and rigid segments tracked with it."""

from estimators.horn.alignment import Alignment, align
from estimators.horn.estimator import Horn
