"""The exact laws of a population's census and demand, and its simulation."""
