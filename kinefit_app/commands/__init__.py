"""One module per sub-command, each with `configure(parser)` and `run(arguments)`."""
