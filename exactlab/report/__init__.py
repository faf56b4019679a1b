"""A result for people: in a terminal, a notebook, a paper or a spreadsheet."""

from exactlab.report.layouts import as_html, as_text
from exactlab.report.sentences import headline, methods_sentence
from exactlab.report.spreadsheet import as_csv

__all__ = ["as_csv", "as_html", "as_text", "headline", "methods_sentence"]
