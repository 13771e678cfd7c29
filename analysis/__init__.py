"""What it means: analyses, their runs and their results."""
