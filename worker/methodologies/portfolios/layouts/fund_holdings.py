"""Reads the holdings of one portfolio, which an option or the file's name names."""

from worker.methodologies.portfolios.layouts.holdings import refine

__all__ = ["refine"]
