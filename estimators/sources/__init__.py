"""Where a model comes from: learned, a template, imported, or worn. `choice` picks one."""
