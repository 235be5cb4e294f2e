"""The `kinefit` command, its result files and its report."""
