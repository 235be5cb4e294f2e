"""Fitting a generic human to a subject's size, marker set and laboratory."""

from estimators.template.adaptation import Subject, adapt, personalise

__all__ = ["Subject", "adapt", "personalise"]
