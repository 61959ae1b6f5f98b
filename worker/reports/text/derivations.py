"""Writes the tree of a calculation as text, for `esg explain`."""

from collections.abc import Iterator, Sequence
from typing import Any

from worker.audit.derivation import Explanation
from worker.formulas.rounding import half_up
from worker.methodologies.explaining.nodes import EventOrigin, Parameter, TreeNode
from worker.reports.text.summaries import summary
from worker.reports.text.words import in_words, plain
from worker.reports.text.wrapping import wrap

_WIDTH = 110
_MOST_ITEMS = 40
_MOST_PARAMETERS = 12


def lines(
    explanations: Sequence[Explanation], *, full: bool, width: int | None = None
) -> Iterator[str]:
    """Write explanations in lines that fit `width`, and are never too long to read."""
    width = min(width or _WIDTH, _WIDTH)
    explained: set[str] = set()
    writer = _Writer(explanations[0].subject, full, width)
    for explanation in explanations:
        if explanation is not explanations[0]:
            yield ""
        for line in _summary(explanation, explained):
            yield from wrap(plain(line), width, "", "  ")
        yield from writer.body(explanation.tree, "")
        explained.update(explanation.flags)


def _summary(explanation: Explanation, explained: set[str]) -> Iterator[str]:
    stream, signal = explanation.stream, explanation.published
    result = summary(stream, explanation.content)
    yield f"{explanation.subject} {stream}: {result}"
    if signal:
        data = signal["data"]
        yield f"Version {data['version']} of {signal['time']}, under policy {data['policy']}"
    else:
        yield "No signal has gone out"
    if not explanation.agrees:
        sent = f" The signal says: {summary(stream, signal['data'])}." if signal else ""
        yield f"WARNING: what was stored differs from what this release computes.{sent}"
    for flag, meaning in explanation.flags.items():
        if flag not in explained:
            yield f"Flag {flag}" + (f": {meaning}" if meaning else "")
    if again := [flag for flag in explanation.flags if flag in explained]:
        yield f"Flags as above: {', '.join(again)}"


def figure(value: Any, most: int | None = _MOST_ITEMS, *, inner: bool = False) -> str:
    """Format a value with enough digits to redo a sum by hand, but no floating-point noise."""
    if isinstance(value, dict | list):
        if isinstance(value, dict):
            parts = [
                f"{name} {figure(part, most, inner=True)}"
                for name, part in value.items()
                if part not in (None, [], {})
            ]
        else:
            parts = [figure(part, most, inner=True) for part in value]
        if most and len(parts) > most:
            parts[most // 4 :] = [f"and {len(parts) - most // 4:,} more"]
        return "none" if not parts else f"({', '.join(parts)})" if inner else ", ".join(parts)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if 0 < abs(value) < 0.001:
            return f"{value:.4g}"
        return f"{value + 0.0:.{6 if abs(value) < 1 else 4}f}".rstrip("0").rstrip(".")
    return "none" if value is None else str(value)


class _Writer:
    """Writes the nodes of a tree as indented lines."""

    def __init__(self, subject: str, full: bool, width: int) -> None:
        self._width = width
        self._subject = subject
        self._formulas: set[str] = set()  # the formulas that have been printed
        self._most = None if full else _MOST_ITEMS

    def body(self, node: TreeNode, indent: str) -> Iterator[str]:
        margin = indent + ("│  " if node.children else "   ")
        for detail in self._details(node):
            yield from wrap(plain(detail), self._width, margin, margin + "  ")
        for child in node.children:
            branch, below = ("└─ ", "   ") if child is node.children[-1] else ("├─ ", "│  ")
            hanging = indent + below + ("│    " if child.children else "     ")
            yield from wrap(plain(self._heading(child)), self._width, indent + branch, hanging)
            yield from self.body(child, indent + below)

    def _heading(self, node: TreeNode) -> str:
        if node.kind == "note":
            return node.title
        if node.kind == "more":
            return f"{node.title}: {node.value:,} more (--full lists them)"
        named = node.key and (node.key != self._subject or node.name.startswith("lowest-"))
        title = f"{node.title} {node.key}" if named else node.title
        text = f"{title}{':' if node.kind in ('fact', 'absent') else ' ='} {self._value(node)}"
        if node.event:
            return f"{text}  [{event_words(node.event)}]"
        return f"{text}  [see above]" if node.kind == "repeat" else text

    def _value(self, node: TreeNode) -> str:
        fields = node.value if node.kind == "fact" and isinstance(node.value, dict) else {}
        if fields and all(value is None for value in fields.values()):
            return f"{', '.join(fields)} cleared"
        return figure(node.value, self._most)

    def _details(self, node: TreeNode) -> Iterator[str]:
        if node.formula and node.formula not in self._formulas:
            self._formulas.add(node.formula)
            yield node.formula
        given = {parameter.input for parameter in node.policy}
        if inputs := [
            f"{name} = {figure(value, self._most, inner=True)}"
            for name, value in node.inputs.items()
            if name not in given
        ]:
            yield f"with {', '.join(inputs)}"
        groups: dict[tuple[str, str], list[Parameter]] = {}
        for parameter in node.policy:
            source = event_words(parameter.set_by) if parameter.set_by else parameter.source
            groups.setdefault((parameter.path.rpartition(".")[0], source), []).append(parameter)
        for (section, source), parameters in groups.items():
            values = list(map(self._parameter, parameters))
            if self._most and len(values) > _MOST_PARAMETERS:
                values = [f"{len(values)} values (--full lists them)"]
            yield f"policy {section}: {', '.join(values)}  [{source}]"

    def _parameter(self, parameter: Parameter) -> str:
        name = parameter.path.rpartition(".")[2]
        if parameter.input not in (None, name):
            name += f" (as {parameter.input})"
        return f"{name} = {figure(parameter.value, self._most, inner=True)}"


def event_words(origin: EventOrigin) -> str:
    when = origin.time.removesuffix("T00:00:00.000Z")
    if origin.priority:
        # Stored format 1 gave events with a priority a time in 1970, which is not a real time.
        when = f"priority {origin.priority}" + ("" if when.startswith("1970") else f", {when}")
    return f"event {origin.id} from {origin.source}, {when}"


def value_words(value: Any, places: int = 4) -> str:
    """Format a value for easy reading: numbers are rounded, and names are written as words."""
    if isinstance(value, dict):
        parts = {in_words(name): part for name, part in value.items() if part is not None}
        if len(parts) > 10:
            return f"(a table of {len(parts)} entries)"
        return ", ".join(f"{name} {value_words(part, places)}" for name, part in parts.items())
    if isinstance(value, list):
        return ", ".join(value_words(part, places) for part in value) or "none"
    if isinstance(value, str) and value.islower():
        return in_words(value)
    return figure(half_up(value, places) if isinstance(value, float) else value)
