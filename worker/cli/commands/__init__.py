"""The commands, one to a file. `what_if.py` is `esg what-if`: its docstring is the help text,
and its function `run` declares the arguments and does the work.
"""
