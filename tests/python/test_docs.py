"""The examples of the guide run, in order."""

import re


def test_the_examples_run(root):
    examples = re.findall(r"```python\n(.*?)```", (root / "docs/python.md").read_text(), re.DOTALL)
    assert examples
    exec("\n".join(examples), {})
