"""The files that hold network models. Every reader gives a definition: plain data in the JSON format.

`networks.grid.definitions` turns a definition into the typed grid, and back.
"""
