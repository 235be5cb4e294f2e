"""What every format shares: files, text, units, clocks and the clean-up of tracks."""
