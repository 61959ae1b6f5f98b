"""Validates draft events, completes them from stored values, and gives them ids.

`feed` runs all the stages for a file. `worker.deliveries.sending` sends the resulting events.
"""
