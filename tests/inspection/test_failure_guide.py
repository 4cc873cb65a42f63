import re

import pytest

from tools.failure_guide import CASES, GUIDE, PICTURES, picture_of, quotation_of


def without_figures(words):
    """Their last digit may differ between processors."""
    return re.sub(r"\d+(\.\d+)?", "N", " ".join(words.replace("> ", " ").split()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_each_staged_failure_is_diagnosed_as_the_guide_says(case):
    bracket, pair = case.aligned()
    assert pair.verdict.fault in case.faults
    assert picture_of(case, bracket, pair).shape == (480, 1400, 3)
    printed = GUIDE.read_text("utf-8").split(f"/{case.name}.jpg)\n\n")[1].split("\n\n")[0]
    assert without_figures(printed) == without_figures(quotation_of(pair))
    assert (PICTURES / f"{case.name}.jpg").is_file()
