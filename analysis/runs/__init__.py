"""Finding a plugin, running it, and comparing two runs."""
