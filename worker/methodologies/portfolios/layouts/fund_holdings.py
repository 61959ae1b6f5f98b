"""Reads the holdings of one portfolio, which is named by `--portfolio` or by the file's name."""

from worker.methodologies.portfolios.layouts.holdings import refine

__all__ = ["refine"]
