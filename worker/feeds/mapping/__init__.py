"""Turns each row of a table into draft events.

It finds the header and the layout that fits it. The layout says which column fills which field.
"""
