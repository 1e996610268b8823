"""The manual as a site: `sphinx-build --fail-on-warning -c docs . build/site`, from the top of the checkout.

The source is the whole checkout, so that the pages' links to files outside docs/ work as they do on disk.
"""

import re
import shutil
from pathlib import Path

import nkoray

CONTENTS = Path(__file__).with_name("README.md")

project = html_title = "nkoray"
release = nkoray.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = ["*.md", "docs/**.md", "dashboards/*.md"]
exclude_patterns = [".*", "build", "runs", "**/runs"]
nitpicky = True
myst_heading_anchors = 4
smartquotes_action = "D"  # Dashes only: curly quotes in a docstring could not be pasted into code.

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_attr_annotations = False
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["site"]
html_favicon = "site/icon.svg"
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_domain_indices = html_use_index = False


def add_navigation(app, page, source):
    """The sidebar follows the contents page, so that no other list of the pages is kept."""
    if page != root_doc:
        return
    app.env.note_dependency(CONTENTS)
    sections = re.split(r"^## (.*)", CONTENTS.read_text("utf-8"), flags=re.MULTILINE)[1:]
    source[0] += "\n```{toctree}\n:hidden:\nContents <docs/README>\n```\n"
    for caption, table in zip(sections[::2], sections[1::2], strict=True):
        links = re.findall(r"^\| \[(.*?)\]\((.*?)\.md\)", table, re.MULTILINE)
        entries = "".join(f"{title} <docs/{path}>\n" for title, path in links)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{entries}```\n"


def add_index(app, error):
    if error is None and app.builder.name == "html":
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("build-finished", add_index)
