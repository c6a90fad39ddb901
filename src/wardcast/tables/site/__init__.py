"""The site file: what is true of a hospital from one day to the next."""
