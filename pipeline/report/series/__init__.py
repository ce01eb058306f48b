"""What the charts draw, for a batch of items at once."""
