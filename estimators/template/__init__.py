"""Fitting a generic human to a subject's size, marker set and laboratory."""

from estimators.template.adaptation import adapt

__all__ = ["adapt"]
