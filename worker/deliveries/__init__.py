"""Previews, sends, lists and undoes deliveries: the files and batches that users send.

`preview` and `slips` check before sending. `sending` and `inbox` send. `listing` and `impact` tell
what happened, and `undo` reverses it. All give plain data, which `wording` puts into sentences.
"""
