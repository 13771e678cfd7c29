"""Stage 3, the layout of a sheet: where its tables, headers and records are."""
