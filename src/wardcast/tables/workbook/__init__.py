"""A model of care as a workbook: levels, services, people present, entrants and resources."""
