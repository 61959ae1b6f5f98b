"""Reports are read back as text. Expected figures come from GPF's paper or from sums by hand."""

import io
import re
import sys
from datetime import UTC, datetime, timedelta

import pytest
from pypdf import PdfReader

from messages.errors import EsgError
from messages.lseg import CATEGORIES
from tests.support import paper
from tests.support.events import assessment, case, company, event
from worker.audit.explain import UnknownSubject
from worker.reports.pdf.blocks import Document, Paragraph
from worker.reports.pdf.history import Point, timeline
from worker.reports.pdf.report import report
from worker.reports.pdf.typeset import typeset
from worker.reports.text.words import clip

THAI = "บริษัท น้ำตาลที่ผู้ใหญ่ จำกัด"
HEADLINE = "ผู้บริหารถูกกล่าวโทษว่าทุจริตและทำให้ผู้ถือหุ้นได้รับความเสียหาย"


def pages(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(pdf)).pages]


def text_of(universe, subject, **options):
    return " ".join(pages(report(universe.store, subject, **options)))


def assert_says(text, *phrases):
    """Spaces are left out, since a reader can only guess them from the positions of letters."""
    packed = text.replace(" ", "")
    assert [phrase for phrase in phrases if phrase.replace(" ", "") not in packed] == [], text


def holdings(name, **values):
    listed = [{"id": security, "value": value} for security, value in values.items()]
    return event("portfolio.holdings", name, time="2026-02-01", currency="THB", holdings=listed)


@pytest.fixture
def market(universe):
    """The paper's GG, SS and BB, whose ESG scores are 6.0, 4.8 and 4.1."""
    universe.send(paper.three_companies())
    return universe


def test_a_company_report_goes_from_the_vendors_score_to_the_papers_target_price(market):
    assert_says(
        text_of(market, "SS"),
        "An ESG score of 4.8 means moderate to high risk",
        "rises by 25 basis points",
        "from 46.00 to 42.60 THB (-7.4%)",
        "A rise of 1.2 to 6.0 would make it acceptable risk",
        "Rank in sector 2 of 3",
        # 5.5, 3.1, 5.4 at 5/74/21, then at 5/60/35, then with E 6.86 and S 4, then with G 5.99.
        "MSCI at sector weights 3.70 GPF's weights +0.32 E and S against the market +0.61",
        "CG rating and own analysis +0.21 Controversies 0.00 ESG score 4.84",
        "Target at 7.66% 46.00 ESG 4.8: +25 bps -3.40 Target at 7.91% 42.60",
        "5.5, 3.1, 5.4 MSCI's own score test 2026-01-01",
        "multiplied by 1.3; G weight at least 0.35; G weight at most 0.65 GPF, section 3 D",
    )


def test_default_weights_are_not_the_vendors_and_a_changed_policy_is_not_gpfs(universe):
    changed = event("policy.changed", weights={"g_min": 0.5}, valuation={"low_risk_bps": -40})
    universe.send(company("A", 5, 5, 8), changed)
    text = text_of(universe, "A")
    assert_says(
        text,
        "MSCI at default weights 6.00 The fund's weights +0.50",
        "Our default weights",
        "G weight at least 0.5 The fund's change, from 0.35 in GPF",
        "-40 bps at low risk The fund's change, from -25 in GPF",
    )
    assert "its own weights" not in text
    assert_says(text_of(universe, "TH/Banks"), "Default E 33.3%", "The fund E 25.0%")


def test_an_override_stands_beside_the_models_figure_in_every_report(market):
    own = {"s": 8, "reason": "Site visit", "by": "Analyst A", "until": "2099-01-01"}
    market.send(event("score.overridden", "SS", **own), holdings("Fund", SS=100))
    # S rises by 4 at a weight of 0.6.
    beside = "S 8.0 (model 4.0), ESG 7.2 (model 4.8). By Analyst A, until 2099-01-01: Site visit"
    step = "Controversies 0.00 Analyst's override +2.40 ESG score 7.24"
    assert_says(text_of(market, "SS"), beside, step, "Social 3.1 4.0 8.0")
    assert_says(text_of(market, f"TH/{paper.FINANCE}"), beside)
    assert_says(text_of(market, "Fund"), beside, "7.2 (model 4.8)")


def test_like_bonds_are_ranked_as_in_the_papers_table(universe):
    universe.send(paper.three_issuers(), event("bond.updated", "K-BARE", issuer="K"))
    text = text_of(universe, "K")
    assert re.findall(r"(\d) of 3 (\w)-3Y", text) == [("1", "L"), ("2", "J"), ("3", "K")]
    assert_says(text, "credit score of 7.5", "Not ranked: K-BARE (it has no rating")


def test_history_names_the_peer_that_moved_a_score(market):
    market.send(event("vendor.score", "BB", vendor="msci", e=1.4, s=1.0, g=3.2))
    # S becomes 4 + 6 × 2.1 / 9 = 5.4, which adds 0.84.
    moved = "5.7, +25 bps A new vendor score for BB"
    assert_says(text_of(market, "SS"), moved, "lowest S from 3.1 to 1", "4.8, +25 bps The first")


def test_a_long_history_keeps_a_short_fall_and_a_time_without_a_score():
    start = datetime.now(UTC) - timedelta(days=500)
    scores = {1000: 2.0, 3000: None}
    points = [Point(start + timedelta(hours=n), scores.get(n, 7 + n % 2 / 10)) for n in range(6000)]
    chart, _ = timeline(points)
    assert len(chart.points) < 500
    assert {score for _, score in chart.points} == {2.0, None, 7.0, 7.1}
    [when] = [x for x, score in chart.points if score == 2.0]
    assert when == pytest.approx(1000 / 24 / 500, abs=1e-4)


def test_companies_without_a_score_of_their_own_say_why_and_are_in_no_ranking(market):
    where = {"market": "TH", "sector": paper.FINANCE}
    market.send(
        event("company.updated", "KID", parent="GG", **where),
        event("company.updated", "BARE", **where),
        company("OLD", 9, 9, 9, **where),
        event("company.merged", "OLD", time="2026-03-01", into="GG"),
        company("LEAF", 9, 9, 9, **where),
        event("equity.valuation", "LEAF", wacc=0.08, target_price=12),
        event("screening.changed", "LEAF", rule="tobacco", active=True, reason="Cigarettes"),
    )
    assert_says(text_of(market, "KID"), "score of its parent, GG", "This company is not ranked")
    assert_says(text_of(market, "BARE"), "Not scored", "no vendor gives all three pillars")
    assert_says(text_of(market, "OLD"), "Merged on 2026-03-01", "merged into GG")
    assert_says(text_of(market, "LEAF"), "tobacco: Cigarettes", "WACC 8.00%, target 12.00")
    assert_says(text_of(market, "SS"), "Rank in sector 2 of 3", "whole market is 2 of 3")
    assert_says(
        text_of(market, f"TH/{paper.FINANCE}"),
        "6 companies, 3 ranked",
        "Mean ESG 4.97",  # (6.0 + 4.8 + 4.1) / 3
        "1 GG MSCI 8.5 4.6 8.0 6.0 0 bps best in class 2 SS",
        "E 5.0% S 74.0% G 21.0% GPF E 5.0% S 60.0% G 35.0%",
        "LEAF excluded tobacco: Cigarettes KID inherited takes the score of GG",
        "MSCI: the scores of 3 companies, dated 2026-01-01",
    )


def test_a_sector_whose_companies_are_all_excluded_has_a_report(universe):
    screen = event("screening.changed", "LEAF", rule="tobacco", active=True)
    universe.send(company("LEAF", 9, 9, 9, sector="Tobacco"), screen)
    assert_says(text_of(universe, "TH/Tobacco"), "it has no mean", "LEAF excluded tobacco")


def test_a_portfolio_starts_with_what_is_held_but_excluded(market):
    market.send(
        company("LEAF", 9, 9, 9),
        event("screening.changed", "LEAF", rule="tobacco", active=True, reason="Cigarettes"),
        holdings("Fund", SS=4_600_000, GG=4_600_000, LEAF=800_000),
        holdings("Index", SS=1, BB=1),
    )
    text = text_of(market, "Fund", benchmark="Index")
    assert text.index("Held but excluded") < text.index("Cigarettes") < text.index("ESG score")
    assert_says(
        text,
        "8.00% of the portfolio, worth 800,000 THB",
        # 4,600,000 × (42.60 / 46 − 1)
        "-3.40% -340,000 THB",
        "SS 46.00% 4,600,000 4.8 +25 bps 46.00 42.60 -340,000",
        # (4.8 + 6.0) / 2 against (4.8 + 4.1) / 2. GG gives 0.5 × 1.55, and BB −0.5 × −0.35.
        "5.400 92.0% Index",
        "4.450 100.0% Gap",
        "+0.950 The means",
        "GG 6.0 (50.0% / 0.0%) +0.775 BB 4.1 (0.0% / 50.0%) +0.175",
    )


def crowded(subject):
    """A company with too much of everything."""
    long = "W" * 100 + " " + HEADLINE
    made = [
        event("company.updated", subject, name=long, parent="GG"),
        event("vendor.score", subject, vendor="lseg", e=5, s=5, g=5),
        event("vendor.score", subject, vendor="vigeo", e=95, s=95, g=95),
        event("score.overridden", subject, e=1, s=2, g=3, reason=long, by="B", until="2099-01-01"),
        event("policy.changed", vendors={"stale_months": 1}),
        event("clock.ticked", time="2026-07-01"),
        assessment(subject, 7, 7, 7, 7, 7),
    ]
    for number in range(40):
        rest = {"time": "2026-06-01", "pillar": "esg"[number % 3], "structural": number % 2 == 0}
        severity = "very_severe" if number < 15 else "moderate"
        made.append(case(subject, f"c{number}", severity=severity, headline=long * 3, **rest))
        terms = {"rating": "AA-", "maturity": f"{2030 + number // 3}-01-01", "spread_bps": 80}
        made.append(event("bond.updated", f"BOND{number}", issuer=subject, **terms))
        made.append(event("bond.updated", f"BARE{number}", issuer=subject))
    return made


def test_a_crowded_company_fits_two_pages_and_counts_what_is_left_out(market):
    for number in range(7):
        market.send(event("cg.rating", "SS", score=10 * (number % 2)))
    market.send(crowded("SS"))
    assert market.reasons() == []
    printed = pages(report(market.store, "SS"))
    assert len(printed) == 2
    text = " ".join(printed)
    shown = len(re.findall(r"2026-06-01 [ESG] very severe", text))
    ranked = len(re.findall(r"BOND\d+", text))
    assert min(shown, ranked) >= 2
    assert_says(
        text,
        f"Not shown: {40 - shown} more cases. In force among them: {15 - shown} very severe, "
        "25 moderate",
        f"Not shown: {40 - ranked} bonds of these sets",
        "and 37 more",
        "Review for exclusion",
        "The vendor's score is old",
        "spreads within 10 bps",
    )


def test_thai_is_printed_in_the_font_that_the_extra_installs(market):
    market.send(event("company.updated", "SS", name=THAI), case("SS", headline=HEADLINE))
    reader, runs = PdfReader(io.BytesIO(report(market.store, "SS"))), []
    for page in reader.pages:
        page.extract_text(visitor_text=lambda text, _, __, font, ___: runs.append((text, font)))
    assert THAI in reader.metadata.title
    fonts = {font["/BaseFont"].partition("+")[2] for text, font in runs if text.strip()}
    assert fonts == {"Sarabun-Regular", "Sarabun-SemiBold", "Sarabun-Bold"}
    # pypdf cannot read marks back in order, so only the letters are looked for.
    assert set("บรษทนตาลผใหญจกด") <= set("".join(text for text, _ in runs))


def test_thai_lines_break_between_words():
    words = ["ธนาคาร", "กลาง", "ประกาศ", "มาตรการ", "ลด", "ราคา"]
    texts = ["".join(words) * 20, *("ก " * number + "(มหาชน)" for number in range(66, 80))]
    pdf = typeset([Document("", "", "", list(map(Paragraph, texts)))], "")
    text = "\n".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages)
    lines = text.replace(" ", "").splitlines()
    assert sum("(มหาชน)" in line for line in lines) == 14
    assert "(มหาชน)" in lines
    broken = [line for line in lines if "ธนาคาร" in line]
    assert len(broken) > 3
    assert all(re.fullmatch(f"({'|'.join(words)})+", line) for line in broken), broken


def test_the_day_on_which_an_undated_score_came_is_not_given_as_its_date(market):
    market.send(company("NEW", 5, 5, 5, sector=paper.FINANCE, time=None))
    assert_says(text_of(market, "NEW"), "MSCI's own score test received")
    both = "3 companies, dated 2026-01-01; the scores of 1 company, undated and received"
    assert_says(text_of(market, f"TH/{paper.FINANCE}"), both)


def test_pillars_that_we_computed_are_credited_to_us_with_their_fiscal_year(universe):
    categories = dict.fromkeys(CATEGORIES, 60)
    universe.send(
        event("company.updated", "SAGE", market="TH", sector="Banks"),
        event("lseg.categories", "SAGE", fiscal_year=2023, scores=categories),
    )
    assert_says(
        text_of(universe, "SAGE"), "6, 6, 6 Our calculation, by LSEG's method fiscal year 2023"
    )


def test_an_effect_that_cannot_be_valued_is_not_shown_as_zero(market):
    market.send(holdings("Fund", GG=50, BB=50))
    text = text_of(market, "Fund")
    assert_says(text, "The effect on its value is unknown", "Total 100.00% 100 unknown")
    assert "Effect of ESG" not in text


def test_a_report_warns_that_events_have_been_waiting(market, monkeypatch):
    assert "out of date" not in text_of(market, "SS")
    market.add(case("SS"))
    monkeypatch.setattr("worker.reports.pdf.report._LATE_SECONDS", -1)
    assert_says(text_of(market, "SS"), "This report may be out of date")


@pytest.mark.parametrize(
    ("most", "kept"), [(2, "กา"), (3, "กา"), (4, "กา"), (5, "กาน้ำ"), (6, "กาน้ำ")]
)
def test_a_cut_never_parts_a_thai_letter_from_its_marks(most, kept):
    assert clip("กาน้ำเก่า", most) == kept + "…"


def test_users_text_is_never_markup(market):
    name = '#panic("x") *b* $x^2$ <a> @r ] \\ // c'
    market.send(event("company.updated", "SS", name=name), case("SS", headline="A\u202eB #h(9em)"))
    assert_says(text_of(market, "SS"), name, "A\\u202eB #h(9em)")


def test_a_subject_that_is_unknown_or_shared_gets_a_clear_error(market, monkeypatch):
    market.send(holdings("GG", SS=1))
    with pytest.raises(UnknownSubject, match=f"close to it: TH/{paper.FINANCE}"):
        report(market.store, "TH/Finance & Securities")
    with pytest.raises(EsgError, match="is a company and a portfolio: choose with --kind"):
        report(market.store, "GG")
    assert_says(text_of(market, "GG", kind="portfolio"), "1 holding as of 2026-02-01")
    with pytest.raises(EsgError, match="only a portfolio has a benchmark"):
        report(market.store, "SS", benchmark="GG")
    monkeypatch.setitem(sys.modules, "typst", None)
    with pytest.raises(EsgError, match=re.escape(".[pdf]")):
        report(market.store, "SS")


@pytest.mark.integration
def test_the_command_replaces_a_file_only_with_a_whole_report(live, esg, tmp_path):
    live.send(paper.three_companies())
    (folder := tmp_path / "out").mkdir()
    (file := folder / "SS.pdf").write_bytes(b"last month")
    assert "no company" in esg("report", "NOPE", "--output", file, status=1).stderr
    assert file.read_bytes() == b"last month"
    esg("report", "SS", "--output", file)
    assert_says(pages(file.read_bytes())[0], "from 46.00 to 42.60 THB")
    assert list(folder.iterdir()) == [file]
