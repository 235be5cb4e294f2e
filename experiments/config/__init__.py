"""Configs from conf/, checked against the signatures of their targets."""
