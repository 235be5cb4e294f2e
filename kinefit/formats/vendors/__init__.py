"""The exports of capture systems."""
