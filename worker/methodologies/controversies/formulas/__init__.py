"""What cases cost, and how much of that a vendor has absorbed."""
