"""Builds the data for an analyst's views, which the commands and the console show."""
