"""`forecast --surge`: its options, its table and its part of the board."""
