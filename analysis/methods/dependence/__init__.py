"""Lines that fail together: measured in the log with no labels, and put into a grid's studies.

`relations` says which lines are neighbours, and `overlaps` counts how often they were out together.
`estimating` turns the excess over chance into rates, with the statistics of `thin_records`. `joint_failures`
applies those rates to a grid. `replay` walks a log over a grid, to see which loads it really cut off.
"""
