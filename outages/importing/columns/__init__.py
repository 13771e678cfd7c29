"""Stage 1: which column of a log holds what."""
