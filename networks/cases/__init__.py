"""Putting a planner's case into the register.

The steps are `contents`, `remembering` what an earlier case matched, `matching` the rest by `names`,
`placing` the buses at substations, `planning` the changes, and `storing` them.
"""
