"""The console's forms and routes with which a signed-in user changes data.

A file, a case or an override first becomes a draft. The user sees its impact, and then confirms
it as a delivery. So every such change has a preview and a record, and can be undone.
"""
