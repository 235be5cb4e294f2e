"""The files that a fit leaves."""
