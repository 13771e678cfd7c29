"""The files that hold network models. Every reader gives a definition: plain data in the JSON format."""
