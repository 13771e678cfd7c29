"""The statistics of outages: rates, durations, seasons and rankings, each with its uncertainty."""
