"""The bed board: who is short of beds by noon, tonight and this week, and who has room."""
