"""What does this table hold, and what is wrong with it?"""
