"""The figures of Todorov (2007)."""
