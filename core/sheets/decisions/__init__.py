"""What is settled or asked about a file, and the options that give the answers."""
