"""Puts an impact into sentences, for the commands, the inbox's reports and the console."""

from collections.abc import Iterator

from worker.deliveries.impact import Crossing, Impact, MinimumMove
from worker.deliveries.listing import Delivery, Moved
from worker.deliveries.masking import Masked
from worker.formulas.counting import counted
from worker.methodologies.gpf.rules.figures import ValuationFigures

_CROSSINGS_SHOWN = 20
# A file of past years, newest first, masks most of its own rows. That is seldom a mistake.
_OWN_ROWS_SHOWN = 5
_OTHER_RESULTS = {
    "alert": "alert",
    "credit": "credit signal",
    "green-bond": "green bond signal",
    "portfolio": "portfolio signal",
    "vendor": "vendor signal",
}


def heading(delivery: Delivery) -> str:
    """A sentence that gives a delivery's id, name, time, sender and origin."""
    place = f" ({delivery.place})" if delivery.place else ""
    return (
        f"Delivery {delivery.id}: {delivery.name or 'a batch'}, sent {delivery.time} by "
        f"{delivery.by or 'an unknown sender'} through {delivery.via}{place}."
    )


def state_of(delivery: Delivery) -> str:
    """Say in a few words what state a delivery is in, such as "waiting" or "applied"."""
    if undone := delivery.undone:
        return f"undone by {undone.by}" if undone.finished else "partly undone"
    if delivery.name and not delivery.file:
        return "unfinished"
    return "applied" if delivery.moved else "waiting"


def in_short(moved: Moved) -> str:
    """Say in a few words what a delivery moved."""
    counts = (
        (moved.scores_moved, "score"),
        (moved.first_scores, "new score"),
        (moved.target_prices_moved, "target price"),
        (moved.crossings, "crossing"),
        (moved.minimums, "minimum"),
        (moved.masked_rows, "masked row"),
    )
    words = ", ".join(counted(count, noun) for count, noun in counts if count)
    return words or (counted(moved.signals, "signal") if moved.signals else "nothing")


def impact_lines(impact: Impact, verb: str = "Moved") -> Iterator[str]:
    """The lines that describe an impact. A preview passes the verb "Would move"."""
    yield _summary(impact, verb)
    if impact.scores_shared:
        shared = counted(impact.scores_shared, "score")
        yield f"Other events in the same batch had a part in {shared}."
    yield from map(_minimum, impact.minimums)
    yield from map(_crossing, impact.crossings[:_CROSSINGS_SHOWN])
    if rest := impact.crossings[_CROSSINGS_SHOWN:]:
        others = counted(len(rest), "more company", "more companies")
        yield f"  and {others} changed discount rule or status."
    yield from _masked_lines(impact)
    if count := impact.on_default_weights:
        yield (
            f"{counted(count, 'scored company rests', 'scored companies rest')} on default "
            "weights. `esg template esg.sector.weights` gives a table for the real ones."
        )


def _summary(impact: Impact, verb: str) -> str:
    prices = counted(impact.target_prices_moved, "target price")
    more = [counted(impact.signals[s], n) for s, n in _OTHER_RESULTS.items() if s in impact.signals]
    if impact.first_scores and not impact.scores_moved:
        companies = counted(impact.first_scores, "company", "companies")
        main = f"{'Scored' if verb == 'Moved' else 'Would score'} {companies} for the first time"
        more = [prices, *more] if impact.target_prices_moved else more
    else:
        main = f"{verb} {counted(impact.scores_moved, 'score')} and {prices}"
        more = [counted(impact.first_scores, "new score"), *more] if impact.first_scores else more
    return f"{main}. Also: {', '.join(more)}." if more else f"{main}."


def _minimum(move: MinimumMove) -> str:
    set_by = f", set by {', '.join(move.set_by)}" if move.set_by else ""
    row = f" ({move.row})" if move.row_sets_it else f", because of {move.row}" if move.row else ""
    return (
        f"  The market minimum of {move.pillar.upper()} in {move.group}: {move.before:.4g} -> "
        f"{move.after:.4g}{set_by}{row}."
    )


def _crossing(crossing: Crossing) -> str:
    before, after = crossing.before, crossing.after
    if after.status == "excluded":
        what = "is excluded"
    elif before and before.status == "excluded" and after.status != "removed":
        what = "is let back in"
    else:
        what = "changes discount rule" if after.status == "scored" else "loses its score"
    move = f": {_rule(before)} -> {_rule(after)}" if before else ""
    return f"  {crossing.subject} {what}{move}."


def _rule(one: ValuationFigures) -> str:
    price = one.adjusted_target_price
    target = "" if price is None else f", target {price:,.2f} {one.currency or ''}".rstrip()
    return one.rule_in_words(target) if one.risk else one.status


def _masked_lines(impact: Impact) -> Iterator[str]:
    shown = own = 0
    for masked in impact.masked:
        own += masked.same_delivery
        if not masked.same_delivery or own <= _OWN_ROWS_SHOWN:
            shown += 1
            yield _masked(masked)
    if rest := impact.masked_rows - shown:
        yield f"  and {counted(rest, 'more row')} with no effect, as a newer fact stands."


def _masked(masked: Masked) -> str:
    part = f" on {', '.join(masked.fields)}" if masked.fields else ""
    about = f" for {masked.subject}" if masked.subject else ""
    date = masked.newer_time and masked.newer_time.removesuffix("T00:00:00.000Z")
    fact = f"a newer fact{about} stands, dated {date}" if date else f"a fact{about} outranks it"
    return f"  {masked.row}: no effect{part}, as {fact}, from {masked.newer}."
