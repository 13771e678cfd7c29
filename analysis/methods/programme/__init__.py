"""The energy that planned work puts at risk, and the times at which that is least."""
