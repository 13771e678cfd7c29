"""What exists: substations, lines, groups and network models."""
