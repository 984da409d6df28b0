from tricycle_lib.report.tables import Table


def test_users_text_is_escaped_in_every_format():
    table = Table.of([{"name": r"=<b>|\input{x}_%"}])
    assert "<b>" not in table._repr_html_() + table.markdown()
    assert r"\textbackslash{}input\{x\}\_\%" in table.latex()
    assert table.csv().splitlines()[1].startswith("'=")
