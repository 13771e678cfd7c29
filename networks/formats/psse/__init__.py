"""PSS/E cases: .raw of versions 29 to 35, and .rawx.

`raw` and `rawx` turn a file into the same `records`, and `model` makes a definition of those.
"""
