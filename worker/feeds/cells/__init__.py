"""Reads the cells of a table as numbers, dates and words."""
