// Lays out a Document of blocks.py. Its strings are printed, and never evaluated.
#import "theme.typ": *
#import "charts.typ"

#set document(title: report.kind + ": " + report.title)
// The edges leave room for Thai marks above and below a line.
#set text(font: "Sarabun", size: 8.8pt * zoom, fill: ink, top-edge: 1em, bottom-edge: -0.22em, features: (liga: 0))
#set par(leading: 0.2em, spacing: 5pt)
#set block(spacing: 5pt)
#set page(paper: "a4", margin: (x: 15mm, top: 13mm, bottom: 16mm), footer: context grid(
  columns: (1fr, auto), column-gutter: 12pt,
  small(report.footer), small[Page #counter(page).display() of #counter(page).final().first()],
))
// A long id or address may break anywhere, so that it stays in its column.
#show regex("[!-~]{22,}"): it => it.text.clusters().chunks(4).map(part => box(part.join())).join()
// Keep a short run of Thai whole, since Typst guesses word ends and would split "มหาชน".
#show regex("[\u{0e01}-\u{0e5b}]+"): it => if it.text.clusters().len() <= 10 { box(it) } else { it }
#show heading.where(level: 1): set text(size: 17pt * zoom, weight: "bold", fill: accent)
#show heading.where(level: 1): set block(above: 5pt, below: 5pt)
#show heading.where(level: 2): it => block(
  width: 100%, below: 5pt, inset: (bottom: 3pt), stroke: (bottom: 0.7pt + accent), sticky: true,
  text(size: 10.2pt * zoom, weight: "semibold", fill: accent, it.body),
)

#let banner(it) = block(
  width: 100%, inset: (x: 8pt, y: 5pt), breakable: false,
  fill: tones.at(it.tone).lighten(91%), stroke: (left: 2.5pt + tones.at(it.tone)),
  [#text(weight: "bold", fill: tones.at(it.tone), it.title) #h(3pt) #it.text],
)

#let tiles(it) = block(above: 8pt, below: 8pt, grid(
  columns: (1fr,) * it.tiles.len(), column-gutter: 5pt, fill: wash, inset: (x: 8pt, y: 6pt),
  ..it.tiles.map(tile => stack(
    spacing: 1.5pt,
    small(tile.label),
    text(size: if tile.value.len() > 13 { 11pt } else { 16pt }, weight: "bold", fill: tones.at(tile.tone), tile.value),
    text(size: 7.8pt * zoom, tile.detail),
  )),
))

#let rows(it) = {
  set text(size: 7.8pt * zoom)
  let kinds = it.layout.clusters()
  table(
    columns: kinds.map(kind => (w: 1fr, W: 3fr).at(kind, default: auto)),
    align: kinds.map(kind => if kind == "r" { right } else { left }),
    inset: (x: 3.5pt, y: 1.9pt * zoom),
    stroke: (_, y) => (bottom: if y == 0 { 0.5pt + quiet } else { 0.4pt + hairline }),
    fill: (_, y) => if y - 1 in it.marked { wash },
    table.header(..it.header.map(small)),
    ..it.rows.enumerate().map(((number, row)) => row.map(cell => table.cell(
      breakable: false, text(weight: if number in it.marked { "semibold" } else { "regular" }, cell),
    ))).flatten(),
  )
}

#let leaves = (
  paragraph: it => par(it.text), note: it => par(small(it.text)), banner: banner, tiles: tiles, table: rows,
  bars: charts.bars, stepchart: charts.timeline, histogram: charts.histogram,
  shares: charts.shares, scatter: charts.scatter,
)

#let draw(it) = if it.type == "pagesection" {
  // Only a section with a table of more than five rows may continue on the next page.
  let long = it.blocks.any(part => part.type == "table" and part.rows.len() > 5)
  block(above: 11pt * zoom, width: 100%, breakable: long, {
    heading(level: 2, it.title)
    for part in it.blocks { draw(part) }
  })
} else if it.type == "columns" {
  block(above: 11pt, breakable: false, grid(
    columns: (1fr,) * it.blocks.len(), column-gutter: 16pt, ..it.blocks.map(draw),
  ))
} else {
  leaves.at(it.type)(it)
}

#small(upper(report.kind))
#heading(level: 1, report.title)
#block(below: 8pt, text(fill: quiet, report.subtitle))
#for part in report.blocks { draw(part) }
#context [#metadata(counter(page).final().first()) <pages>]
