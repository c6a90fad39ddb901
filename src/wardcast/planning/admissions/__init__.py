"""How many elective patients to book on each day."""
