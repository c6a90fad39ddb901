"""How many beds, from the form for those with no data."""


def test_a_few_figures_give_erlangs_beds(visitor):
    ward = {"name": "Stroke", "beds": "10", "arrivals": "1,194", "nights": "7"}
    typed = {f"unit:1:{column}": text for column, text in ward.items()}
    page = visitor.begin("beds_no_data").do("ask", typed)
    assert "with 10 beds, 14% of its patients find it full. It needs 13 beds" in page
    assert "Stroke from 13 to 8" in visitor.do("what-if", {"form": "what-if", "scale_stays": "-50"})
