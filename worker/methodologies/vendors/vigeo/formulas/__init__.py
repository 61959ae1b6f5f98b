"""Vigeo Eiris's ESG assessment: criteria, frameworks and controversies."""
