"""Stage 5, telling the user: the report and preview of an import, and the import commands."""
