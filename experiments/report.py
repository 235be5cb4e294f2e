"""The public name of the report writer, and the one import that points upward."""

from kinefit_app.report import write_report

__all__ = ["write_report"]
