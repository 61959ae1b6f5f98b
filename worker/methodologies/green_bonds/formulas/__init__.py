"""Trucost's green bond method: avoided emissions, and the three scores."""
