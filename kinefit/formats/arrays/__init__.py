"""Arrays in memory, and in NPZ and MAT files."""
