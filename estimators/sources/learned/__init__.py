"""A model from the markers alone: the search for segments and joints, and their naming."""
