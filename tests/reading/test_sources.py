import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from kpcomplete.reading import limits
from kpcomplete.reading.read import load_ratings, read_ratings
from kpcomplete.support.errors import InputError

TEXT = "user,item,rating\nZoë,Café\N{EN DASH}1,4\n" + "".join(f"{user},12,3\n" for user in range(300))
EXPECTED = {("Zoë", "Café\N{EN DASH}1"): 4} | {(str(user), "12"): 3 for user in range(300)}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def saved(method):
    def save(data):
        content = io.BytesIO()
        getattr(pd.read_csv(io.BytesIO(data)), method)(content, index=False)
        return content.getvalue()

    return save


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"any.txt": data, "README": "hello", "__MACOSX/._any.txt": "\0"}),
    "gzip in zip": lambda data: zipped({"any": gzip.compress(data)}),
    "xlsx": saved("to_excel"),
    "xlsx in gzip": lambda data: gzip.compress(saved("to_excel")(data)),
    "parquet": saved("to_parquet"),
}


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
def test_packing_is_told_by_content(read, refusal, cells, monkeypatch, pack):
    packed = pack(TEXT.encode())
    assert read(packed) == EXPECTED
    assert "truncated" in refusal(packed[:-30])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    ratings, summary = load_ratings("-")
    assert (cells(ratings), summary.path) == (EXPECTED, None)


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdin")
def test_a_pipe_is_read_without_heavy_imports():
    program = (
        "import sys; from kpcomplete.reading.read import read_ratings;"
        "print(len(read_ratings('/dev/stdin')), *sys.modules.keys() & {'pandas', 'scipy.io', 'pyarrow'})"
    )
    result = subprocess.run([sys.executable, "-c", program], input=zipped({"a": TEXT}), capture_output=True, check=True)
    assert result.stdout.split() == [b"301"]


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, notices, encoding):
    content = TEXT.replace("\n", "\r\n").encode(encoding)
    assert read(content) == EXPECTED
    assert ("--encoding" in notices(content)) == (encoding == "cp1252")


def test_a_stated_encoding_is_obeyed(read, refusal):
    content = "1,2,3\n1,Мир,4\n".encode("cp1251")
    assert read(content, encoding="cp1251") == {("1", "2"): 3, ("1", "Мир"): 4}
    assert "line 2:" in refusal(content, encoding="utf-8")


def test_a_folder_or_zip_finds_its_ratings(tmp_path, write, read, refusal):
    files = {"u.item": "1|Up\n", "u1.base": "1\t1\t1\n", "u.data": "1\t2\t3\n"}
    for name, text in files.items():
        write(text, name)
    assert load_ratings(tmp_path)[1].path == tmp_path / "u.data"
    assert read(zipped({f"ml/{name}": text for name, text in files.items()})) == {("1", "2"): 3}
    assert "'a.csv', 'b.csv'" in refusal(zipped({"a.csv": TEXT, "b.csv": TEXT}))


def test_binary_and_absent_files(tmp_path, refusal):
    assert "binary" in refusal(np.random.default_rng(0).bytes(2000))
    assert "NUL" in refusal(TEXT.encode() + bytes(100))
    with pytest.raises(InputError, match=r"absent\.csv: cannot be read: no such file"):
        read_ratings(tmp_path / "absent.csv")


def test_a_terminal_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    with pytest.raises(InputError, match="name a file"):
        read_ratings("-")


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("LINE_BYTES", b"1" * 2000),
        ("TEXT_BYTES", gzip.compress(TEXT.encode())),
        ("WHOLE_FILE_BYTES", saved("to_excel")(TEXT.encode())),
        ("DENSE_CELLS", saved("to_excel")(TEXT.encode())),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_limits(refusal, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 500)
    assert "limit" in refusal(content)


def test_a_spreadsheet_fault_names_its_row(tmp_path, refusal):
    pd.DataFrame({"user": [1, 2], "item": [1, 1], "rating": [4, "x"]}).to_excel(
        tmp_path / "a.xlsx", startrow=3, startcol=2
    )
    assert "line 6: the rating 'x'" in refusal((tmp_path / "a.xlsx").read_bytes())


def test_parquet_keeps_its_types_and_names_its_extra(read, monkeypatch):
    frame = pd.DataFrame({"tags": [[1], []], "item": [2**62 + 1, 5], "user": ["007", "NA"], "rating": [0.1, 1 / 3]})
    content = frame.set_index("user").to_parquet()
    assert read(content) == {("007", str(2**62 + 1)): 0.1, ("NA", "5"): 1 / 3}
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install"):
        read(content)
