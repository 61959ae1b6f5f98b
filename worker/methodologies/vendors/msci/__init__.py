"""MSCI ESG Ratings."""
