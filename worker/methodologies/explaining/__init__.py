"""The types and helpers that each methodology's `explain` module is written with."""
