"""Stage 2, cells to values: numbers, durations and dates, and which of these a column holds."""
