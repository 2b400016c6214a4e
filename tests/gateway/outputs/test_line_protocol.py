import numpy as np
import pytest

from gateway.outputs.line_protocol import line, lines


def test_a_point_is_escaped_and_has_only_floats():
    fields = {"n": 3, "ok": np.True_, "note": 'a "b"\\\nc', "x": np.float64(-0.5), "gap": None, "nan": np.nan}
    assert (
        line("strain", {"site": "a b", "gauge": "x=1,y", "empty": ""}, fields, 17)
        == r'strain,gauge=x\=1\,y,site=a\ b n=3.0,ok=true,note="a \"b\"\\ c",x=-0.5 17'
    )


def test_a_point_with_no_field_is_empty():
    assert line("m", {}, {"v": np.inf}, 1) == ""


def test_rows_leave_out_what_is_missing():
    columns = {"v": np.array([1.5, np.nan]), "n": np.array([1, 2]), "ok": np.array([True, False]), "q": ["ok", 'a"']}
    assert lines("m", {"g": "1"}, np.array([1, 2]), columns) == [
        'm,g=1 v=1.5,n=1.0,ok=true,q="ok" 1',
        r'm,g=1 n=2.0,ok=false,q="a\"" 2',
    ]
    assert lines("m", {}, np.array([1, 2]), {"v": np.array([-np.inf, 2])}) == ["m v=2.0 2"]


def test_columns_of_another_length_are_an_error():
    with pytest.raises(ValueError, match="shorter"):
        lines("m", {}, np.array([1, 2]), {"v": np.array([1.0])})
