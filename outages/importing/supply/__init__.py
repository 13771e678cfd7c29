"""Importing interruptions: from a file of their own, or from further columns of a file of outages."""
