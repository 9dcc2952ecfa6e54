from stm_atb.atb import TABLES
from tools.pages.state_diagrams import PAGE, diagram


def test_the_tables_list_every_numbered_transition_of_the_srs():
    numbers = {table.name: [row.number for row in table.rows if row.number] for table in TABLES}
    assert set(numbers["eg_state"]) == set(range(1, 11))
    assert numbers["vv_state"] == [number for number in range(1, 18) if number != 4]


def test_the_manual_shows_the_present_tables():
    page = PAGE.read_text(encoding="utf-8")
    assert all(diagram(table) in page for table in TABLES), "run: python -m tools.pages.state_diagrams"
