"""Importing a table of totals."""
