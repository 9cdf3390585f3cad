"""Table 5, as people see it."""

from clearbook_bench.close.tables import table_5
from clearbook_bench.results.rows import Row


def test_the_papers_figures_stand_beside_those_of_its_own_designs():
    case = {"venue": "lissy", "queue": "list", "fork": "osaka", "workload": "paper", "gas_limit": 2**24}
    rows = [Row("most_pairs", 494, "pairs", case), Row("most_pairs", 400, "pairs", case | {"variant": "bond"})]
    table = table_5(rows, "osaka")
    ours, variant = (dict(zip(table.header, row, strict=True)) for row in table.rows)
    assert (ours["pairs, ladder"], ours["the paper's pairs"]) == (494, 152)
    assert ours["the paper's close, 1,000 pairs"] == 35_823_601
    assert (variant["design"], variant["the paper's pairs"]) == ("bond on list", None)
    assert "paper" not in " ".join([table.title, *table.header, *table.notes]).replace("paper's", "")
