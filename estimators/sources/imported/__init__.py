"""Makes a model from an OpenSim file ready for one subject's recordings."""

from estimators.sources.imported.adaptation import adapt_imported

__all__ = ["adapt_imported"]
