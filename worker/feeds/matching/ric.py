"""Reads a company's market and ticker from a Reuters Instrument Code (RIC)."""

from typing import NamedTuple

from worker.feeds.formats.eikon import RIC
from worker.methodologies.issuers.formulas import share_of

# The exchanges on which the root of the code is the ticker, as SUFFIX=MARKET.
_BY_TICKER = """
    BK=TH  AX=AU  NZ=NZ  T=JP  HK=HK  KS=KR KQ=KR  TW=TW TWO=TW  SS=CN SZ=CN  JK=ID  PS=PH
    HM=VN HN=VN  N=US O=US OQ=US A=US K=US P=US PK=US  TO=CA V=CA  SA=BR  SE=SA  IS=TR
"""
# On these exchanges the root is often Reuters' abbreviation, which may be another company's ticker.
_BY_ABBREVIATION = """
    KL=MY  SI=SG  NS=IN BO=IN  L=GB  I=IE  DE=DE F=DE  PA=FR  AS=NL  BR=BE  MI=IT  MC=ES  LS=PT
    S=CH VX=CH  VI=AT  ST=SE  OL=NO  CO=DK  HE=FI  WA=PL  AT=GR  MM=RU  J=ZA  MX=MX  SN=CL
    TA=IL  QA=QA  AD=AE DU=AE  KW=KW
"""
_MARKETS = dict(pair.split("=") for pair in (_BY_TICKER + _BY_ABBREVIATION).split())
_TICKER_MARKETS = {pair.partition("=")[2] for pair in _BY_TICKER.split()}


class Listing(NamedTuple):
    """A market and a ticker, as far as a code gives them."""

    market: str | None = None
    ticker: str | None = None


def split(ric: str) -> Listing:
    if not (match := RIC.fullmatch(ric)):
        return Listing()
    root, suffix, delisted = match.groups()
    market = _MARKETS.get(suffix.upper())
    # The ticker of a delisted company may have gone to another company.
    if delisted or market not in _TICKER_MARKETS:
        return Listing(market)
    return Listing(market, share_of(ric) if market == "TH" else root.upper())
