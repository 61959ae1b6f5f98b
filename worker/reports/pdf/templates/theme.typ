// The data, colours and sizes. Every colour also has a word or a sign beside it, for a print in grey.
#let ink = rgb("#1c2430")
#let quiet = rgb("#5a6575")
#let hairline = rgb("#d5dae1")
#let accent = rgb("#1d4a7a")
#let pale = rgb("#a9bcd2")
#let wash = rgb("#eff3f8")
#let tones = (plain: accent, good: rgb("#1c7a54"), warning: rgb("#a8620a"), bad: rgb("#b02a2a"))
#let report = json(bytes(sys.inputs.report))
#let zoom = report.zoom
#let small(body) = text(size: 7.3pt * zoom, fill: quiet, body)
