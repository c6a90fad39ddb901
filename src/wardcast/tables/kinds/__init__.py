"""Each kind of table: its roles, and its checks."""
