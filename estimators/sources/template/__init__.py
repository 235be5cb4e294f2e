"""Fitting a generic human to a subject's size, marker set and laboratory."""

from estimators.sources.subject import Subject
from estimators.sources.template.adaptation import adapt, personalise

__all__ = ["Subject", "adapt", "personalise"]
