"""Finds a table's layout, and turns its rows into draft events."""
