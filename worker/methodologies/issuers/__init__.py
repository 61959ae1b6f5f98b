"""Companies and their screening, which every other methodology reads."""
