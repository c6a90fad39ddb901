"""What will the epidemic need?"""
