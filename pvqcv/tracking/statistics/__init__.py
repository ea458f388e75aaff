"""What is learned from the tracks. Each statistic is one file."""
