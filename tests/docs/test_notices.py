"""The manual lists every notice. `python tests/docs/test_notices.py` writes that page anew."""

import inspect
from itertools import groupby
from pathlib import Path

from coarseipw._notices.notice import kinds

PAGE = Path(__file__).parents[2] / "docs" / "notices.md"
OPENING = """# Notes and warnings

A **note** says what was done, and a **warning** what may make the answer wrong. Behind each is a
`Notice`, with a `code` that stays the same between releases, a `severity`, the `facts` in its
sentence, and its `place` if it is about one of several files. The JSON has them under `notices`,
each with its `message`.

```python
import coarseipw

result = coarseipw.estimate(coarseipw.nhefs_path(), "qsmk", "wt82_71", "age", method="ipw")
for notice in result.notices:
    print(notice.code, notice.severity, notice.facts)
```
"""


def page():
    lines = [OPENING]
    by_topic = sorted(kinds().items(), key=lambda item: (item[1].wording.__module__, item[0]))
    for module, own in groupby(by_topic, lambda item: item[1].wording.__module__):
        topic = module.rpartition(".")[2].replace("_", " ").capitalize()
        lines += [f"## {topic}", "", "| code | kind | cause | remedy |", "|---|---|---|---|"]
        for code, kind in own:
            cause, remedy = " ".join(inspect.getdoc(kind.wording).split()).split(" Remedy: ")
            lines.append(
                f"| `{code}` | {kind.severity} | {cause} | {remedy[0].upper()}{remedy[1:]} |"
            )
        lines.append("")
    return "\n".join(lines)


def test_the_manual_has_every_code_with_its_cause_and_remedy():
    assert PAGE.read_text(encoding="utf-8") == page()


def test_every_kind_is_used():
    source = (PAGE.parents[1] / "src").rglob("*.py")
    text = "".join(path.read_text(encoding="utf-8") for path in source)
    assert [code for code in kinds() if f".{code}" not in text] == []


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
