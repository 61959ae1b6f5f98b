"""Sends alerts and notices to people, by e-mail or chat."""
