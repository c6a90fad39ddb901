"""A forecast from a moment of the day: what is still to come, and the census hour by hour."""
