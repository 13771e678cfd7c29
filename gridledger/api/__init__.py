"""The REST API: a module for each resource, on the same services as the pages."""
