"""Reads the text of cells as numbers, dates and words.

Where one cell is ambiguous, as 1,234 is, the rest of its column decides.
"""
