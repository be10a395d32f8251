"""HTML with no script and no link, so that it opens anywhere. Every text is escaped unless it is `Html`."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from asktell.report.wording import amount
from asktell.runner.progress import printable

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<h1>{title}</h1>
{body}
</body>
</html>
"""
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2329; background: white; max-width: 1000px;
       margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { margin: 0; }
h2 { font-size: 1.1rem; margin: 1.6rem 0 0.4rem; border-bottom: 1px solid #d9dde2; }
p { margin: 0.3rem 0; }
svg { width: 100%; height: auto; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.3rem 1.2rem; margin: 0.8rem 0;
     padding: 0.8rem 1rem; background: #f3f6fa; border-left: 4px solid #2f6db5; }
dt { font-weight: 600; }
dd { margin: 0; }
.answer { font-size: 1.35rem; font-weight: 600; margin-top: 0.7rem; }
.note { color: #59626c; font-size: 0.9rem; }
.alert { color: #b3341f; font-weight: 600; }
.beside { display: flex; flex-wrap: wrap; gap: 0 3rem; align-items: start; }
.wide { overflow-x: auto; max-width: 100%; }
.low, .high { color: #59626c; font-size: 0.85rem; }
.low { text-align: right; padding-left: 1rem; }
.range { display: inline-block; position: relative; width: 110px; height: 4px; background: #d9dde2;
         vertical-align: middle; }
.range span { position: absolute; top: -3px; width: 10px; height: 10px; margin-left: -5px;
              border-radius: 5px; background: #e08a00; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 0.4rem 0; }
th, td { text-align: left; padding: 0.1rem 1rem 0.1rem 0; white-space: nowrap; }
th { color: #59626c; font-weight: 600; vertical-align: top; }
summary { cursor: pointer; }
pre { background: #f4f5f7; padding: 0.6rem; overflow-x: auto; }
"""


class Html(str):
    """Text that is markup already."""


def document(title: str, parts: Iterable[Html]) -> str:
    return _PAGE.format(title=_markup(title), style=_STYLE, body="\n".join(parts))


def tag(name: str, *contents: Any, kind: str = "") -> Html:
    attribute = f' class="{kind}"' if kind else ""
    return Html(f"<{name}{attribute}>{''.join(map(_markup, contents))}</{name}>")


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> Html:
    lines = [[tag("th", each) for each in headings], *([tag("td", each) for each in row] for row in rows)]
    return tag("div", tag("table", *(tag("tr", *cells) for cells in lines)), kind="wide")


def place_in_range(share: float) -> Html:
    return tag("span", Html(f'<span style="left: {share:.1%}"></span>'), kind="range")


def _markup(content: Any) -> str:
    return content if isinstance(content, Html) else escape(printable(amount(content)))
