"""The command line, reports, experiments and benchmarks."""
