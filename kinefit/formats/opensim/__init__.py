"""OpenSim's files."""

from kinefit.lazy import lazy_exports

__getattr__, __all__ = lazy_exports(__name__, {})
