"""Signals as tables, and those tables as CSV, xlsx and Parquet files."""
