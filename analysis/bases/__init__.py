"""What families of plugins share."""
