"""Built-in file layouts: `NAME.toml`, and `NAME.py` where a mapping alone is not enough."""
