"""From cells to values: dates, numbers and names."""
