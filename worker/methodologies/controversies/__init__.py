"""Controversy cases, their deductions from a vendor's score, and their alerts."""
