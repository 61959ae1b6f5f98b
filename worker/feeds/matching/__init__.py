"""Finds the company that each row is about, from its ticker, ISIN or other identifiers.

Facts about a company that is not yet known are kept, and are moved to it once it is.
"""
