"""Methods against real references: bone, a gait lab's model, and a second trial."""
