"""What analyses read: the register as a network model, and rates and seasons from the log."""
