"""The tables, event handlers and rules that apply across vendors."""
