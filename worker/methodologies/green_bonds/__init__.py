"""Trucost's method for green bonds."""
