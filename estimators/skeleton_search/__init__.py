"""The search for segments, joints and their tree, with no model and no labels."""
