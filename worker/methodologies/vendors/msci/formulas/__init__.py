"""MSCI ESG Ratings: key issues, Financing Environmental Impact, and the roll-up."""
