"""What `kinefit run` does: compose a config, check it, run it, store the result."""
