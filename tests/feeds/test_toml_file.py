import pytest

from messages.errors import EsgError
from worker.feeds.formats.toml_file import read_toml


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encoding_and_line_ends_make_no_difference(tmp_path, encoding, end):
    path = tmp_path / "a.toml"
    path.write_bytes(end.join(["# A remark", "[a]", 'name = "Nestlé"', ""]).encode(encoding))
    assert read_toml(path) == {"a": {"name": "Nestlé"}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, r"cannot read .*a\.toml: No such file"),
        (b"a = 1\r\nb = = 2\r\n", r"a\.toml is not valid TOML: .*line 2"),
        (b'\xef\xbb\xbfa = "\xff"', r"a\.toml is not valid UTF-8: save it as UTF-8"),
    ],
)
def test_an_error_names_the_file_and_the_cause(tmp_path, content, cause):
    path = tmp_path / "a.toml"
    if content:
        path.write_bytes(content)
    with pytest.raises(EsgError, match=cause):
        read_toml(path)
