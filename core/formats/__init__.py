"""Dates that read one way only, on a 24-hour clock."""
