"""The latest signals as tables, and those tables as CSV and xlsx files."""
