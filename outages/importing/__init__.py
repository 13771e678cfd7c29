"""Bringing in files: checked first, written in pieces that no reader sees, and published in one step."""
