"""Whether a path joins each load to a source, whatever it can carry.

`network` is the grid as a graph. `paths`, `cuts`, `disjoint_events`, `fussell` and `supply` answer questions
about it while components fail independently. `load_points` and `reinforcement` add maintenance and common
modes, and `single_feeds` serves the board. The other modules are the machinery behind those: `exact_method`
for `supply`, and `bounds` where that is too costly.
"""
