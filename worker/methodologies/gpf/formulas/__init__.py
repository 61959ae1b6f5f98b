"""The Government Pension Fund's method: weights, scores, valuation and credit."""
