"""How daily counts move: their calendar, their lasting changes, the days ahead, and the ranges.

Arrays are ``[unit, day]``. `seen` is what was counted, and `due` what was to be expected, up to a
factor. A day on which nothing is due is not known, and counts for nothing.
"""
