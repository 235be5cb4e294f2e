"""Standard errors of what is reported."""
