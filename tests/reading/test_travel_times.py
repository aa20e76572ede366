import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.readers import read_travel_times

PAIRS = "from,to,seconds\na,b,60\nb,a,90\n"


@pytest.mark.parametrize(
    "content",
    [
        PAIRS,
        PAIRS + "a,b,60\na,a,0\na,other,5\n",
        "Duration (min);Destination ID;Origin ID\n1;B;A\n1,5;A;B\n",
        ",a,b\na,0,60\nb,90,0\n",
        "Drive times\nfrom/to,b,other,a\nother,1,0,x\na,60,1,-\nb,,1,90\n",
        "a,b,site\n0,60,a\n90,0,b\n",
        "minutes,a,b\na,0,1\nb,1.5,0\n",
        "Drive times in minutes\n,a,b\na,0,1\nb,1.5,0\n",
    ],
)
def test_each_form_gives_seconds_from_row_to_column_in_the_order_asked(saved, content):
    assert read_travel_times(saved(content), ["b", "a"]).tolist() == [[0, 90], [60, 0]]


def test_times_that_equal_numeric_ids_are_not_taken_for_the_header(saved):
    path = saved(",1,2,3\n1,0,2,3\n2,1,0,3\n3,1,2,0\n")
    assert read_travel_times(path, ["1", "2", "3"]).tolist() == [[0, 2, 3], [1, 0, 3], [1, 2, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,seconds\na,b,60\n", "no time from 'b' to 'a'"),
        (",a,b\na,0,60\nb,,0\n", "no time from 'b' to 'a'"),
        (PAIRS + "a,b,61\n", "from 'a' to 'b' is given again"),
        (PAIRS.replace("90", "-90"), "line 3.*negative"),
        ("from,to,seconds\nx,y,1\n", "'x', which is not a site's id"),
        ("from,to,km\na,b,1\nb,a,1\n", "columns from, to and seconds"),
        ("0,60\n90,0\n", r"site ids \('a', 'b'\)"),
        ("a,b\n0,60\n90,0\n", "no column names the rows"),
    ],
)
def test_an_incomplete_or_doubtful_table_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_travel_times(saved(content), ["a", "b"])
