"""Validates draft events, gives them ids, and sends them to the log.

`feed` runs all the stages for a file. `publishing` sends what it gives.
"""
