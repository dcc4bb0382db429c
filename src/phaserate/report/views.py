"""HTML views of tables and the audit. Snakemake's report offers other text only to download."""

from pathlib import Path

_HEAD = """<!DOCTYPE html><meta charset="utf-8"><style>
body { font: 14px/1.5 sans-serif; margin: 1.5em; background: white }
table { border-collapse: collapse; border: 0 }
th, td { padding: 0.2em 0.7em; border: 0; border-bottom: 1px solid #ddd; text-align: left }
.dataframe td { white-space: nowrap }
pre { background: #f4f4f4; padding: 0.7em; white-space: pre-wrap }
</style>
"""


def table_view(table: Path) -> bytes:
    import pandas as pd

    cells = pd.read_csv(table, dtype=str, keep_default_na=False)
    return (_HEAD + cells.to_html(index=False)).encode()


def page_view(markdown: str) -> bytes:
    from markdown_it import MarkdownIt

    renderer = MarkdownIt("commonmark", {"html": False}).enable("table")
    # The report embeds this page, where a picture's path would lead nowhere. It has the pictures.
    renderer.add_render_rule("image", lambda *arguments: "")
    return (_HEAD + renderer.render(markdown)).encode()
