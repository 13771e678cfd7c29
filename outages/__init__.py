"""What happened: the log, its months and its summaries."""
