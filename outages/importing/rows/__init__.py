"""Stage 2: from rows to outages."""
