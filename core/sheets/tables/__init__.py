"""Stage 4, a whole file as one table of fields, with the decisions that it took to read it."""
