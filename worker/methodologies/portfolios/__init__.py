"""Portfolios, scored by what they hold."""
