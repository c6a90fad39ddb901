"""Is our infection risk out of line?"""
