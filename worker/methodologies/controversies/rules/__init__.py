"""The tables, event handlers and rules for controversy cases."""
