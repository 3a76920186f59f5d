import re
from pathlib import Path

import pytest

MANUAL = (Path(__file__).parents[2] / "docs" / "data.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "code", re.findall(r"```python\n(.*?)```", MANUAL, re.S), ids=lambda code: str(len(code))
)
def test_the_examples_run(code):
    names = {}
    exec(code, names)
    assert len(names["dataset"].test)
