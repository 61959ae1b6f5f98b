"""The file of users, and `esg user`."""

import pytest

from messages.errors import EsgError
from tests.support.processes import Cli
from tests.support.web import PASSWORD, WRITER
from worker.web.users import Users


@pytest.mark.integration
def test_the_command_adds_lists_and_removes_a_user(tmp_path):
    esg, file = Cli(tmp_path, web_users="users.toml"), tmp_path / "users.toml"
    assert "`esg user NAME` makes the file" in esg("serve", status=1).stderr
    esg("user", WRITER, "--write", stdin=f"{PASSWORD}\n")
    assert (PASSWORD in file.read_text(), file.stat().st_mode & 0o777) == (False, 0o600)
    assert Users(file).verify(WRITER, PASSWORD).write
    assert f"{WRITER}  read and write" in esg("user").stdout
    esg("user", WRITER, "--remove")
    assert Users(file).all() == {}


@pytest.mark.parametrize(
    ("name", "password"), [("nok", "short"), ("", PASSWORD), (" nok", PASSWORD), ("a\tb", PASSWORD)]
)
def test_a_bad_name_or_password_is_refused(tmp_path, name, password):
    with pytest.raises(EsgError, match=r"too short|expected a user's name"):
        Users(tmp_path / "users.toml").add(name, password, write=False)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "text",
    ["[nok", '[nok]\npassword_hash = "plain"', '[nok]\npassword_hash = "$argon2"\nwrite = "no"'],
)
def test_a_damaged_file_is_named_and_never_overwritten(tmp_path, text):
    (file := tmp_path / "users.toml").write_text(text)
    with pytest.raises(EsgError, match="ESG_WEB_USERS"):
        Users(file).add("mali", PASSWORD, write=False)
    assert file.read_text() == text
