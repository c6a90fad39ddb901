"""The default projection of admissions, learned from all the regions and seasons of a table."""
