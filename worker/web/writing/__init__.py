"""What a named user can do in the console.

A file, a case or an override first becomes a draft. The user sees what it would move, and then
confirms it as a delivery. So each has a preview, a record and an undo.
"""
