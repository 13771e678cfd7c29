"""The first day: a guided set-up, and its checklist."""
