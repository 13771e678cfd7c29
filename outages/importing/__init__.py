"""Importing files into the log. `batches` is the door, and `fields` lists the columns and options.

A log passes through `columns`, `rows`, `comparing`, `coverage` and `storing`, and `undoing` takes it back.
"""
