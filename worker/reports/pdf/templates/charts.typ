// The charts. Each takes a block of blocks.py, and fills the width that it is given.
#import "theme.typ": *

#let put(x, y, body) = place(top + left, dx: x, dy: y, body)
#let segment(from, to, stroke) = place(top + left, line(start: from, end: to, stroke: stroke))
// A label that is centred on a point, or that starts or ends there.
#let tag(x, y, body, side: center) = put(
  x - if side == center { 50pt } else if side == right { 100pt } else { 0pt },
  y - 6pt,
  box(width: 100pt, height: 12pt, align(side + horizon, small(body))),
)
#let canvas(height, draw) = layout(size => box(
  width: size.width, height: height, draw(size.width),
))

#let bars(it) = {
  let fills = (main: accent, level: pale, up: tones.good, down: tones.bad, caution: tones.warning, "none": hairline)
  let at(value) = (value - it.low) / (it.high - it.low) * 100%
  let row(number, span) = {
    let weight = if span.style == "main" { "semibold" } else { "regular" }
    let (from, to) = (span.start, span.end).sorted()
    let bar = box(width: 100%, height: 12.5pt, {
      put(at(from), 2pt, rect(width: at(to) - at(from) + 0.5pt, height: 8.5pt, fill: fills.at(span.style)))
      if it.is_waterfall and number + 1 < it.spans.len() {
        segment((at(span.end), 10.5pt), (at(span.end), 14.5pt), 0.5pt + quiet)
      }
    })
    (text(weight: weight, span.label), bar, text(weight: weight, span.figure))
  }
  set text(size: 8pt * zoom)
  grid(
    columns: (auto, 1fr, auto), column-gutter: 6pt, align: (horizon, horizon, horizon + right),
    ..it.spans.enumerate().map(pair => row(..pair)).flatten(),
  )
}

#let timeline(it) = canvas(88pt, width => {
  let x(share) = 16pt + share * (width - 22pt)
  let y(score) = 74pt - (score - it.low) / (it.high - it.low) * 69pt
  for score in range(it.low, it.high + 1, step: if it.high - it.low > 6 { 2 } else { 1 }) {
    segment((x(0), y(score)), (x(1), y(score)), 0.4pt + hairline)
    tag(x(0) - 5pt, y(score), str(score), side: right)
  }
  for score in it.thresholds {
    segment((x(0), y(score)), (x(1), y(score)), (paint: tones.warning, thickness: 0.7pt, dash: "dashed"))
  }
  let pen = (paint: accent, thickness: 1.5pt, cap: "round")
  for ((from, score), (to, next)) in it.points.zip(it.points.slice(1) + ((1, none),)) {
    if score == none {
      put(x(from), y(it.high), rect(width: x(to) - x(from), height: 69pt, fill: quiet.transparentize(85%)))
      continue
    }
    segment((x(from), y(score)), (x(to), y(score)), pen)
    if next != none { segment((x(to), y(score)), (x(to), y(next)), pen) }
    if it.points.len() <= 30 { put(x(from) - 2pt, y(score) - 2pt, circle(radius: 2pt, fill: accent)) }
  }
  for (share, words) in it.labels {
    tag(x(share), 83pt, words, side: if share == 0 { left } else if share == 1 { right } else { center })
  }
})

#let histogram(it) = canvas(88pt, width => {
  let total(parts) = parts.map(part => part.first()).sum(default: 0)
  let (unit, step) = (62pt / calc.max(..it.counts.map(total)), (width - 8pt) / 20)
  for (number, parts) in it.counts.enumerate() {
    let (x, y) = (4pt + number * step, 74pt)
    for (count, tone) in parts {
      y -= count * unit
      put(x + 0.7pt, y, rect(width: step - 1.4pt, height: count * unit, fill: tones.at(tone)))
    }
    if parts.len() > 0 { tag(x + step / 2, y - 6pt, text(size: 6.3pt, str(total(parts)))) }
  }
  segment((4pt, 74pt), (width - 4pt, 74pt), 0.5pt + quiet)
  for score in range(11) { tag(4pt + 2 * score * step, 83pt, str(score)) }
})

#let shares(it) = grid(
  columns: (auto, 1fr), column-gutter: 8pt, row-gutter: 7pt,
  ..it.rows.map(((label, parts)) => (label, {
    let fills = (tones.good, accent, pale)
    let pieces = parts.zip(fills).map((((share, _), fill)) => rect(width: share * 100%, height: 11pt, fill: fill))
    block(below: 4pt, stack(dir: ltr, ..pieces))
    let keys = parts.zip(fills).map((((_, words), fill)) => [#box(square(size: 5pt, fill: fill)) #small(words)])
    keys.join(h(12pt))
  })).flatten(),
)

#let scatter(it) = canvas(140pt, width => {
  let x(score) = 26pt + score / 10 * (width - 84pt)
  let y(score) = 116pt - score / 10 * 112pt
  let radius = if it.moves.len() > 60 { 1.2pt } else { 2.2pt }
  let dot(x, y, fill) = put(x - radius, y - radius, circle(radius: radius, fill: fill))
  for score in range(0, 11, step: 2) {
    segment((x(score), y(0)), (x(score), y(10)), 0.4pt + hairline)
    segment((x(0), y(score)), (x(10), y(score)), 0.4pt + hairline)
    tag(x(score), 124pt, str(score))
    tag(x(0) - 4pt, y(score), str(score), side: right)
  }
  tag(x(5), 135pt, "Environment")
  tag(4pt, y(5), rotate(-90deg, "Social"))
  for (e, s, new-e, new-s) in it.moves {
    if it.moves.len() <= 60 { segment((x(e), y(s)), (x(new-e), y(new-s)), 0.4pt + pale) }
    dot(x(e), y(s), pale)
  }
  for (_, _, e, s) in it.moves { dot(x(e), y(s), accent) }
  for (height, words, fill) in ((10pt, "Vendor", pale), (22pt, "Published", accent)) {
    dot(x(10) + 12pt, height, fill)
    tag(x(10) + 18pt, height, words, side: left)
  }
})
