"""What the lines that are out mean for supply and loading: fragments that the operators' pages pull in."""
