"""The monthly and yearly report: when it is issued, and its page and workbook."""
