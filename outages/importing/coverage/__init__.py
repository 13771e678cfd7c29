"""Stage 4: the months and lines for which the file is complete."""
