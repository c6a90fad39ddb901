"""What to hire, train and open?"""
