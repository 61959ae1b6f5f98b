"""Runs events in this process alone: nothing is committed anywhere."""

from collections.abc import Iterable, Iterator
from itertools import islice

from worker.engine.batch import BATCH_SIZE, Batch, Engine, Outcome
from worker.engine.graph import Graph
from worker.engine.intake import Entry
from worker.engine.state import EmptySource, Source, State


class Sandbox:
    """A universe whose changes stay in memory. It starts empty, or from a stored universe."""

    def __init__(self, graph: Graph, universe: str, source: Source | None = None) -> None:
        self.state = State(source or EmptySource())
        self._engine = Engine(graph, universe, self.state)

    def run(self, entries: Iterable[Entry], batch_size: int = BATCH_SIZE) -> Iterator[Outcome]:
        """Process entries batch by batch."""
        remaining = iter(entries)
        while batch := list(islice(remaining, batch_size)):
            outcome = self._engine.process(Batch.of(batch))
            self.state.keep()
            yield outcome
