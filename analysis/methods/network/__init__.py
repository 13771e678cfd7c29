"""Reliability of supply through a network whose components fail independently.

`model` describes a network. `paths`, `cuts`, `events`, `fussell` and `supply` answer questions about it.
The other modules are the machinery behind those.
"""
