"""The ESG assessment of Vigeo Eiris."""
