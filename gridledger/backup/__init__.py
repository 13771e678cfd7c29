"""Backups. Whichever database a site runs on, a backup is a ZIP file with a SQLite database in it."""
