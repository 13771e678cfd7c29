"""Reading the history of records: who made each entry, and what an outage would be without an import."""
