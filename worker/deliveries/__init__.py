"""Deliveries: what a file or batch would do, what it did, and how it is taken back.

`preview` and `slips` look before sending. `sending` and `inbox` send. `listing` and `impact` tell
what happened, and `undo` takes it back. All give plain data, which `wording` puts into sentences.
"""
