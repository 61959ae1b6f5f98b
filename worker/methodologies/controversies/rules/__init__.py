"""The facts of this methodology, and what depends on what."""
