"""A stored result for people and for other programs: tables, charts, sentences and files."""
