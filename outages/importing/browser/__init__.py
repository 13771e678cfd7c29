"""The forms of an import in the browser."""
