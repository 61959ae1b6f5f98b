"""Seeded mixes of holdings, among GPF's and green bonds' events."""

from tests.support.detail_mix import FRAMEWORKS, DetailMix
from tests.support.events import event
from tests.support.green import ISINS, GreenMix
from tests.support.lseg_events import INDUSTRIES, LsegMix
from tests.support.mixes import Mix

SHARES = ("TH0000000001", "TH0000000002")


def holdings(portfolio, weights, **rest):
    listed = [{"id": name, "weight": weight} for name, weight in weights.items()]
    return event("portfolio.holdings", portfolio, holdings=listed, **rest)


class PortfolioMix(GreenMix):
    def changes(self, count):
        makers = [self.holdings] * 2 + [self.share]
        own = [self.pick(makers)(self.pick(self.companies)) for _ in range(count // 6)]
        return super().changes(count // 2) + super(GreenMix, self).changes(count // 2) + own

    def share(self, name):
        main = {"ids": {"isin": self.pick((*SHARES, None))}}
        other = {"other_ids": {self.pick(SHARES): self.pick(("isin", "isin", None))}}
        return self.event("company.updated", name, **self.pick((main, other)))

    def holdings(self, _):
        securities = [*self.companies, *ISINS, *SHARES, "B1", "B2", "B3", "CASH"]
        count = self.pick((0, 1, 2, 4, 5, 8, 10, 10, 20, 20))
        listed = [
            {"id": self.pick(securities), **self.some(0.4, nominal_usd=self.pick((1e6, 2.5e6)))}
            for _ in range(count)
        ]
        by_weight = self.pick((True, False))
        for holding in listed:
            if by_weight:
                holding["weight"] = 1 / count
            else:
                holding["value_usd"] = self.pick((1_200_000, 350_000.5, 9e9))
        value = self.some(value_usd=4e7)
        return self.event("portfolio.holdings", self.pick("PQR"), holdings=listed, **value)


class WholeMix(PortfolioMix, DetailMix, LsegMix):
    """Every event type, about the same few companies."""

    def make_vendor_clearing(self, _):
        kind, subjects = self.pick((("lseg.weights", INDUSTRIES), ("vigeo.framework", FRAMEWORKS)))
        return self.event("fact.cleared", self.pick(subjects), type=f"esg.{kind}")

    def changes(self, count):
        cases = [self.make_case(self.pick(self.companies)) for _ in range(count // 10)]
        others = Mix.changes(self, count // 2)
        return super().changes(count // 2) + others + cases


EVERY_MIX = (Mix, DetailMix, LsegMix, WholeMix)
