"""Yearly targets: setting them, and how a year stands against them."""
