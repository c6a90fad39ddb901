"""How many school places?"""
