"""The report: one HTML page with no script and no link, so that it opens anywhere."""

import io
import warnings
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from asktell.report.plots import MAX_PANELS, Plots
from asktell.runner.extras import import_extra
from asktell.runner.progress import printable
from asktell.storage.study.history import COUNTS, Reading

_MAX_ROWS = 20
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>{title}</title>
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; color: #1d2329; background: white; max-width: 1000px;
       margin: 1.5rem auto; padding: 0 1rem; }}
h1 {{ margin: 0; overflow-wrap: anywhere; }}
h2 {{ font-size: 1.1rem; margin: 1.6rem 0 0.4rem; border-bottom: 1px solid #d9dde2; }}
p {{ margin: 0.3rem 0; }}
svg {{ width: 100%; height: auto; }}
.wide {{ overflow-x: auto; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 0.4rem 0; }}
th, td {{ text-align: left; padding: 0.15rem 1.2rem 0.15rem 0; }}
th {{ color: #59626c; font-weight: 600; }}
summary {{ cursor: pointer; overflow-wrap: anywhere; }}
pre {{ background: #f4f5f7; padding: 0.6rem; overflow-x: auto; }}
</style>
</head>
<body>
<h1>{title}</h1>
{body}
</body>
</html>
"""


def page(reading: Reading, summary: dict[str, Any]) -> str:
    import_extra("matplotlib", "plot", "The report")
    plots = Plots(reading)
    aim = "maximising" if reading.optimizer["maximize"] else "minimising"
    is_cut = len(reading.variables) > MAX_PANELS
    parts = [
        _tag("p", f"{reading.optimizer['method']}, {aim}: {COUNTS.format(**summary)}."),
        *_best(reading, summary["best"]),
        _tag("h2", "Convergence"),
        _picture(plots, "convergence"),
        _tag("h2", "Each parameter against the value" + f" (the first {MAX_PANELS})" * is_cut),
        _picture(plots, "parameters"),
        _tag("h2", "Timeline of the workers"),
        _picture(plots, "timeline"),
        _tag("h2", "Failures by reason"),
        _picture(plots, "failures"),
        *_failures(reading),
        _tag("h2", "Distinct minima"),
        _picture(plots, "minima"),
    ]
    if plots.minima:
        rows = (
            [rank, value, *each.values()] for rank, (value, each) in enumerate(plots.minima[:_MAX_ROWS], 1)
        )
        parts.append(_table(["", "value", *reading.variables], rows))
    return _PAGE.format(title=_text(reading.directory.resolve().name), body="\n".join(parts))


def _best(reading: Reading, best: dict[str, Any] | None) -> list[str]:
    if best is None:
        return []
    measured = best.get("constraints", {})
    limited = [f"{name} ({limits})" for name, limits in reading.limits_in_words(measured).items()]
    row = [best["id"], best["value"], *best["params"].values(), *measured.values()]
    return [
        _tag(
            "h2", "Best point" if best.get("feasible", True) else "No point is feasible; this is the nearest"
        ),
        _table(["id", "value", *best["params"], *limited], [row]),
    ]


def _failures(reading: Reading) -> Iterable[str]:
    for kind in reading.failure_kinds()[:_MAX_ROWS]:
        where = f"The latest is id {kind.id}" + (f", in {kind.directory}." if kind.directory else ".")
        summary, log = (
            _tag("summary", f"{kind.count} × {kind.reason}"),
            _tag("pre", f"{where}\n{kind.detail}"),
        )
        yield f"<details>{summary}{log}</details>"


def _picture(plots: Plots, kind: str) -> str:
    import matplotlib
    from matplotlib.figure import Figure

    drawing = io.StringIO()
    # The browser sets the text, so it does not matter if Matplotlib's font lacks a letter.
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        no_links = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        plots.draw(kind, Figure).savefig(drawing, format="svg", dpi=150, metadata=no_links)
    svg = drawing.getvalue()
    return f'<div id="{kind}" role="img" aria-label="{kind} plot">{svg[svg.index("<svg") :]}</div>'


def _table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    cells = [[_tag("th", each) for each in headings], *([_tag("td", each) for each in row] for row in rows)]
    lines = "".join(f"<tr>{''.join(line)}</tr>" for line in cells)
    return f'<div class="wide"><table>{lines}</table></div>'


def _tag(name: str, content: Any) -> str:
    return f"<{name}>{_text(content)}</{name}>"


def _text(content: Any) -> str:
    return escape(printable(f"{content:.6g}" if isinstance(content, float) else str(content)))
