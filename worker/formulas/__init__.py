"""The arithmetic that several methodologies share, as pure functions of plain values."""
