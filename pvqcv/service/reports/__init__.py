"""What the stored counts say: for the page, as tables and as a chart."""
