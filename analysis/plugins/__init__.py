"""One module for each analysis; the name of the module is the name of the analysis."""
