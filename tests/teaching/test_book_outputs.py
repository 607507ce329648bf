import polars as pl
import pytest

from zanicc_lite.errors import InputError
from zanicc_lite.teaching import book


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(book, "display", lambda data, **_: outputs.append(data))
    return outputs


def test_a_table_rounds_by_column_and_keeps_names_as_text(shown):
    frame = pl.DataFrame({"taxon": ["a|<b>"], "n": [1234], "x": [-0.004], "y": [-1.26], "z": None})
    book.table(frame, digits={"y": 1})
    assert shown[0]["text/plain"].splitlines()[2] == r"| a\|\<b\> | 1,234 | 0.00 | −1.3 |  |"


def test_a_long_table_says_how_much_it_left_out(shown):
    book.table(pl.DataFrame({"n": range(100)}))
    assert shown[0]["text/plain"].endswith("40 more rows |")


def test_glued_numbers_are_printed_for_nbval(shown):
    book.glue(n=7832, mean=-2.345678, span="26-20 ka, -8 °C")
    assert shown[0]["text/plain"] == "n = 7,832\nmean = −2.35\nspan = 26-20 ka, −8 °C"


def documented(x):
    """First line.

    More.
    """
    return x + 1


def test_source_keeps_the_code_and_one_line_of_the_docstring(shown):
    book.source(documented)
    assert 'def documented(x):\n    """First line."""\n    return x + 1\n' in shown[0]["text/plain"]


def test_a_built_sentence_is_one_paragraph_that_nbval_can_compare(shown):
    book.say("""*Olea* needs
        -3 °C.""")
    assert shown[0]["text/markdown"] == shown[0]["text/plain"] == "*Olea* needs −3 °C."


def test_a_stored_result_is_labelled_by_its_scale(shown):
    book.table(pl.DataFrame({"n": [1]}), caption="One.", run="live")
    assert shown[0]["text/markdown"] == "**Small-scale run.** One."


def test_a_claim_is_silent_if_true_and_remarks_without_raising_if_false(shown):
    book.claim(2 > 1, "Two is more than one.")
    assert shown == []
    book.claim(1 > 2, "One is more than two.")
    assert len(shown) == 1
    assert shown[0]["text/plain"].endswith("One is more than two.")


def test_a_stored_table_is_found_from_any_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert book.stored("published.csv")["table"].dtype == pl.String
    assert "age" in book.stored("monticchio.parquet").columns
    with pytest.raises(InputError, match=r"table2\.csv"):
        book.stored("table2")
