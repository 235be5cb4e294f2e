"""The released home of these names."""

from estimators.sources.template import Subject, adapt, personalise

__all__ = ["Subject", "adapt", "personalise"]
