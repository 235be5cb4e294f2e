"""C3D, in all its encodings."""
