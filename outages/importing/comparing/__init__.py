"""Stage 3: what those outages add to the log, and change in it."""
