"""MkDocs hooks that bring the README and the other files outside `docs/` into the manual's site.

Links are written for the repository, where `docs/` lies beside those files. In the site they lie in it.
"""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
OUTSIDE = ("README.md", "CHANGELOG.md", "CONTRIBUTING.md", "LICENSE", "examples/*.*")


def on_files(files, config):
    for pattern in OUTSIDE:
        for path in sorted(ROOT.glob(pattern)):
            files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.generated_by:
        markdown = re.sub(r"\]\((\.\./)?docs/", r"](\1", markdown)
    else:
        markdown = markdown.replace("](../", "](")
    return markdown.replace("](examples)", "](examples/README.md)")
