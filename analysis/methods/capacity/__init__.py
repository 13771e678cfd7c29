"""Whether the lines that are left can carry the load, by DC power flow.

`grid_arrays` holds a grid as arrays. `flows` and `screens` keep the dispatch and look for overloads.
`least_shed` computes the load shed, with the generators free to move: by the guess in `state_batches` where
that fits, and else by `load_shed_programme`. `adequacy` weighs the load shed by how likely each state is, and
`line_worth` finds what a line changes in that. The other modules are the machinery behind those.
"""
