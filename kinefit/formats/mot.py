"""The public name of the MOT writer."""

from kinefit.formats.opensim.mot import write_mot

__all__ = ["write_mot"]
