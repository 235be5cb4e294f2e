"""Where experiments get recordings: a simulation, CMU's database, or a user's file."""
