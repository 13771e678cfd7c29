"""Importing a list of planned work."""
