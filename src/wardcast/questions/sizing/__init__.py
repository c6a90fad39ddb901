"""How many beds do we need?"""
