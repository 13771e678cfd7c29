"""What the analyses of the log found, in sentences."""
