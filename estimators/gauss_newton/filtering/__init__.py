"""The filter and smoother over frames, and the noise that they learn."""
