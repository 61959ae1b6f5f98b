"""One folder for each methodology, with its `formulas`, `rules`, `explain` and `layouts`."""
