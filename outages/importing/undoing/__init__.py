"""Undoing an import. Start with `steps`."""

from outages.importing.undoing.steps import undo

__all__ = ["undo"]
