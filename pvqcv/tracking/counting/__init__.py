"""What the counter keeps of each line and zone, and of the totals over time."""
