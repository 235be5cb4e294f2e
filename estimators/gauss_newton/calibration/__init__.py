"""A model's constants, from all trials at once."""
