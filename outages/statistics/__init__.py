"""From the log to figures: exposure, the counting rules, and summaries that are never shown stale."""
