"""The outage programme: its chart, the risks that are checked in the background, and the best times."""
