"""Stage 1, bytes to cells: text encodings, CSV files and workbooks."""
