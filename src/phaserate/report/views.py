"""HTML views of tables and the audit. Snakemake's report offers other text only to download."""

import csv
import html
from pathlib import Path

_HEAD = """<!DOCTYPE html><meta charset="utf-8"><style>
body { font: 14px/1.5 sans-serif; margin: 1.5em; background: white }
table { border-collapse: collapse; border: 0 }
th, td { padding: 0.2em 0.7em; border: 0; border-bottom: 1px solid #ddd; text-align: left }
.rows td { white-space: nowrap }
pre { background: #f4f4f4; padding: 0.7em; white-space: pre-wrap }
</style>
"""


def table_view(table: Path) -> bytes:
    with table.open(encoding="utf-8", newline="") as file:
        heading, *rows = csv.reader(file)
    lines = (
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>\n"
        for tag, row in [("th", heading), *(("td", row) for row in rows)]
    )
    return f'{_HEAD}<table class="rows">\n{"".join(lines)}</table>\n'.encode()


def page_view(markdown: str) -> bytes:
    from markdown_it import MarkdownIt

    renderer = MarkdownIt("commonmark", {"html": False}).enable("table")
    # The report embeds this page, where a picture's path would lead nowhere. It has the pictures.
    renderer.add_render_rule("image", lambda *arguments: "")
    return (_HEAD + renderer.render(markdown)).encode()
