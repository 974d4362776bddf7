"""One HTML file that needs nothing else. Jinja escapes all text; `as_label` does so for Plotly's own markup."""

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
    loader = PackageLoader(__package__, "assets")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals["asset"] = lambda name: files(__package__).joinpath("assets", name).read_text("utf-8")
    return environment.get_template(template).render(values, plotly=get_plotlyjs(), version=version("terminal-gym"))


def as_label(text: str) -> str:
    return html.escape(text, quote=False)


def as_figure(value: Any) -> str:
    """A number for people to read."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{round(value, 2):,}" if isinstance(value, int | float) else str(value)
