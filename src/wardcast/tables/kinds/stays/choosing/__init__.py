"""The columns of a table of stays, chosen by their values where their headers do not settle it."""
