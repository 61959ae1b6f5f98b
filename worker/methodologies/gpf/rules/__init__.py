"""The tables, event handlers and rules of GPF's method."""
