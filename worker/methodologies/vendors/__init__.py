"""What holds across vendors, and a folder for each vendor's own method."""
