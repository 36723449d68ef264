"""Build with `sphinx-build -W docs docs/_build`. It needs no network."""

import os
import re
import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import pygets

project = "pygets"
release = pygets.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "jupyter_execute"]
templates_path = ["_templates"]

html_theme = "furo"
html_title = f"pygets {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_show_sourcelink = False

smartquotes = False
myst_heading_anchors = 3
myst_update_mathjax = False
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = False
html_math_renderer = "mathml"
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
napoleon_use_param = False

nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_merge_streams = True
os.environ["TQDM_DISABLE"] = "1"
os.environ.pop("MPLBACKEND", None)  # a notebook's figures need its own backend

# Sphinx reads only its own folder, and the notebooks live where a browser of the code finds them.
_here = Path(__file__).parent
shutil.rmtree(_here / "vignettes", ignore_errors=True)
(_here / "vignettes").mkdir()
for _notebook in (_here.parent / "vignettes").glob("*.ipynb"):
    _text = _notebook.read_text(encoding="utf-8").replace("](../docs/", "](../")
    (_here / "vignettes" / _notebook.name).write_text(_text, encoding="utf-8")


def write_mathml(translator, node):
    """Browsers draw MathML themselves, so the mathematics needs no script and no network."""
    # The converter leaves no space about a function's name, as TeX would.
    latex = re.sub(r"\\(ln|log|arcsin)(?=\s)", r"\\,\g<0>\\,", node.astext())
    if isinstance(node, nodes.math_block):
        translator.body.append(f'<div class="math">{convert(latex, display="block")}</div>')
    else:
        translator.body.append(convert(latex))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))

    # MyST-NB asks for MathJax from the web on every notebook page, and no page uses it.
    def offline(app, page, template, context, tree):
        scripts = context.get("script_files", [])
        scripts[:] = [script for script in scripts if "mathjax" not in str(script.filename)]

    app.connect("html-page-context", offline, priority=900)
