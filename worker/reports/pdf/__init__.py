"""PDF reports for a committee. Python chooses the words and figures, and Typst lays them out."""
