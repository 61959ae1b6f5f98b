"""The rules that apply across vendors, and a folder for each vendor's own method."""
