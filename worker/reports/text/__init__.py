"""Results in words, for the terminal, the console and the PDFs."""
