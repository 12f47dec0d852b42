import pytest

from kpcomplete.reading.lists import read_ids, read_titles
from kpcomplete.support.errors import InputError


@pytest.mark.parametrize(
    "content",
    [
        'movieId,title,genres\n1,"Café, The (1995)",A|B\n007,Up 2,C|D\n',
        "1::Café, The (1995)::A|B\n007::Up 2::C|D\n".encode("latin-1"),
        "1|Café, The (1995)|01-Jan-1995||0|1\n007|Up 2|01-Jan-1995||1|0\n",
        "Title\tid\nCafé, The (1995)\t1.0\nUp 2\t007\n",
        "Films,\n\nid,title\n1,Café, The (1995)\n007,Up 2\n",
    ],
)
def test_titles(write, content):
    assert read_titles(write(content)) == {"1": "Café, The (1995)", "007": "Up 2"}


@pytest.mark.parametrize(("folder", "count"), [("ml-100k", 1682), ("ml-1m", 3883), ("ml-latest-small", 9742)])
def test_movielens_titles(real_data, folder, count):
    titles = read_titles(real_data / folder)
    assert (len(titles), titles["1"]) == (count, "Toy Story (1995)")


def test_ids(write):
    assert read_ids(write('\ufeff007\r\n\r\n# note\r\n 12.0 \r\nUp, Up\r\n"NA"')) == ["007", "12", "Up, Up", "NA"]


@pytest.mark.parametrize(("reader", "text"), [(read_ids, "\n"), (read_titles, ""), (read_titles, "1\n2\n")])
def test_lists_with_nothing_to_give(write, reader, text):
    with pytest.raises(InputError):
        reader(write(text))
