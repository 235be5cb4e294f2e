"""One self-contained page that answers "can I trust this fit?"."""

from kinefit_app.report.page import write_report
