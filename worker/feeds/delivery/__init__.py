"""Checks draft events, gives them ids, and sends them to the log."""
