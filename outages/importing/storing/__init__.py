"""Stage 5: writing what has been checked."""
