"""Run the `python` blocks of the README and of each page, in order. `py` blocks are not run."""

import contextlib
import io
import re
import shutil
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

import pygets

ROOT = Path(__file__).resolve().parents[1]

plt.switch_backend("agg")
warnings.simplefilter("ignore", pygets.PygetsWarning)
for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "data", "data")
        names = {"__name__": "__main__"}
        with contextlib.redirect_stdout(io.StringIO()):
            for block in blocks:
                exec(compile(block, page.name, "exec"), names)
    plt.close("all")
    print(f"{page.name}: {len(blocks)} examples ran")
