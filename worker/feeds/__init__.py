"""Turns the files that users bring into events. Start reading at `delivery.feed.Feed`.

A file passes through five stages: `formats`, `cells`, `mapping`, `matching` and `delivery`.
`mapping` calls `matching` for each row. Apart from that, a stage imports only earlier ones.
"""

from worker.feeds.options import Options
from worker.feeds.rows import Problem, Row

__all__ = ["Options", "Problem", "Row"]
