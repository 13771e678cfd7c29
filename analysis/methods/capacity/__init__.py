"""Whether the lines that are left can carry the load, by DC power flow.

`grid_arrays` holds a grid as arrays. `flows` and `screens` keep the dispatch and look for overloads.
`least_shed` lets the generators move. `adequacy` weighs the load shed by how likely each state is, and
`line_worth` finds what a line changes in that. The other modules are the machinery behind those.
"""
