"""The register's importer: lines and substations from spreadsheets."""
