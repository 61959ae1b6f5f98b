"""What the notice queue must hold, worked out from the valuation queue alone."""

from collections import defaultdict

FIGURES = ("status", "esg", "risk", "adjustment_bps", "adjusted_target_price", "currency")


def crossing(before, after):
    was, now = before and before["status"], after["status"]
    if now == "excluded":
        return None if was == "excluded" else "excluded"
    if was == "excluded":
        return None if now == "removed" else "readmitted"
    if was != "scored":
        return None
    if now != "scored":
        return "score_lost"
    moved = any(before[name] != after[name] for name in ("risk", "adjustment_bps"))
    return "discount_rule_changed" if moved else None


def assert_notices_are_the_crossings(universe):
    last, wanted, got = {}, defaultdict(list), defaultdict(list)
    for signal in universe.signals("valuation"):
        name, after = signal["subject"], {figure: signal["data"][figure] for figure in FIGURES}
        if kind := crossing(last.get(name), after):
            wanted[name].append((kind, last.get(name), after))
        last[name] = after
    for signal in universe.signals("notice"):
        if (data := signal["data"])["kind"] != "minimum_moved":
            got[signal["subject"]].append((data["kind"], data["before"], data["after"]))
    for name in wanted.keys() | got.keys():
        assert got[name] == wanted[name], (name, got[name], wanted[name])
