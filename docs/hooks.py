"""What the site's build adds to MkDocs and to Griffe, which reads the docstrings. mkdocs.yml names this file."""

import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add CONTRIBUTING.md as contributing/index.md, with its links into docs/ adjusted to that place."""
    text = Path(config.config_file_path).with_name("CONTRIBUTING.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "contributing/index.md", content=text.replace("](docs/", "](../")))
    return files


class ExampleAsCode(griffe.Extension):
    """Shows a docstring's "Example:" section as code. Griffe does that only for the heading "Examples:"."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)
