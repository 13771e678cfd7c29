"""A case as an import that is listed, reviewed and undone like the others. `networks.cases` does the work."""
