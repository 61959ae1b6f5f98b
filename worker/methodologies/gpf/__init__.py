"""The Government Pension Fund's method: weights, scores, sectors, valuation and credit."""
