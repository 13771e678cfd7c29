"""A substation's page: its supply, its feeds and its risk."""
