"""OpenSim's files."""
