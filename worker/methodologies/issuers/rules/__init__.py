"""The tables, event handlers and rules for companies, their screening and the clock."""
