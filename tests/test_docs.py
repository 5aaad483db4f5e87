"""Every example in the README, docs/ and spec/ runs, and every link there leads somewhere.

What the pages copy from the code, in pictures and signatures, is current.
"""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from dpstream_checks import strategies
from spec.pictures import PICTURES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("spec/*.md"))]
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# These install or benchmark. `make test` is what runs this test, and it tries the wheel itself.
NOT_RUN = re.compile(r"^(make|pip|git|python -m benchmarks)\b.*$", re.MULTILINE)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=name
)
def test_examples_run(page, tmp_path):
    """In order, in one interpreter and one empty folder per page."""
    script = ["import subprocess as _subprocess"]
    for language, code in EXAMPLE.findall(page.read_text("utf-8")):
        shell = ["bash", "-euo", "pipefail", "-c", NOT_RUN.sub("", code)]
        script.append(code if language == "python" else f"_subprocess.run({shell!r}, check=True)")
    (tmp_path / "_page.py").write_text("\n".join(script), "utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, "_page.py"],
        cwd=tmp_path,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{file}#{anchor}"


@pytest.mark.parametrize("page", PICTURES)
def test_a_picture_shows_a_run_on_which_its_claim_holds(page, tmp_path):
    """Pixels vary with matplotlib's version, so the verdict in each file stands for its run."""
    picture, fresh = PICTURES[page](), tmp_path / "fresh.png"
    assert picture.verdict.holds, picture.verdict
    picture.save(fresh)
    with Image.open(fresh) as drawn, Image.open(ROOT / f"spec/pictures/{page}.png") as stored:
        assert stored.text == drawn.text, "run: python -m spec.pictures"
    assert f"](pictures/{page}.png)" in (ROOT / f"spec/{page}.md").read_text("utf-8")


@pytest.mark.parametrize("strategy", strategies.__all__)
def test_a_strategy_is_documented_with_its_defaults(strategy):
    parameters = inspect.signature(getattr(strategies, strategy)).parameters.values()
    listed = ", ".join(str(p.replace(annotation=p.empty)) for p in parameters)
    assert f"`{strategy}({listed})`" in (ROOT / "spec/strategies.md").read_text("utf-8")
