"""How many electives?"""
