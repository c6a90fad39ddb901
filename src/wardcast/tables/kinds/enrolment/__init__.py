"""Pupils by school, grade and year, as ministries and districts publish them."""
