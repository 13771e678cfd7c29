"""The workbench's home page: a job runs the studies and words their findings, and the page reads those."""
