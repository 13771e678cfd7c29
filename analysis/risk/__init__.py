"""What the lines that are out mean for supply: two fragments that the operators' pages pull in."""
