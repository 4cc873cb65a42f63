import pytest

from tools.failure_guide import CASES, GUIDE, PICTURES, picture_of, with_quotation


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_each_staged_failure_is_diagnosed_as_the_guide_says(case):
    bracket, pair = case.aligned()
    assert pair.verdict.fault in case.faults
    assert picture_of(case, bracket, pair).shape == (480, 1400, 3)
    renewed = with_quotation(GUIDE.read_text("utf-8"), case, pair)
    quotation = renewed.split(f"/{case.name}.jpg)\n\n")[1].split("\n\n")[0]
    assert quotation.replace("\n> ", " ").endswith(pair.verdict.reason)
    assert (PICTURES / f"{case.name}.jpg").is_file()
