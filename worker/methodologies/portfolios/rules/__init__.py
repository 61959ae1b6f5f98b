"""The tables, event handlers and rules for portfolios."""
