"""Security studies built on `capacity`: the ranked list of contingencies, and the state of the grid now."""
