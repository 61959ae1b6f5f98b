"""Finds the company that each row is about."""
