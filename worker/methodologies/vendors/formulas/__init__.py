"""The arithmetic that compares vendors."""
