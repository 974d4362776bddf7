"""Renders self-contained HTML pages. Jinja escapes all text, and `as_label` escapes text inside Plotly charts."""

import html
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

LAYOUT = {
    "font": {"family": "system-ui, sans-serif", "size": 12},
    "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
}


def render(template: str, **values: Any) -> str:
    """Fill a template from the folder `assets`, and return a page that embeds Plotly and all its other assets."""
    loader = PackageLoader(__package__, "assets")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals["asset"] = lambda name: files(__package__).joinpath("assets", name).read_text("utf-8")
    return environment.get_template(template).render(values, plotly=get_plotlyjs(), version=version("terminal-gym"))


def as_label(text: str) -> str:
    """Escape text for a Plotly label, which would otherwise be read as HTML."""
    return html.escape(text, quote=False)


def as_figure(value: Any) -> str:
    """Format a value for display: a Boolean as yes or no, and a number with separators and at most two decimals."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{round(value, 2):,}" if isinstance(value, int | float) else str(value)
