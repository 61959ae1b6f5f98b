"""Explains results, tries out changes, reads past results, and checks them against the log.

Each module returns data, for a command or a page to show.
"""
