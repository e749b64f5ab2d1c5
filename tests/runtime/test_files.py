import pytest

from toricdesign import InputError
from toricdesign.runtime.files import atomic_write, write_text
from toricdesign.runtime.summary import Summary, Table


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "x.txt"
    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert [(p, p.read_text()) for p in tmp_path.iterdir()] == [(path, "old")]


def test_links_and_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    write_text(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        write_text(tmp_path, "text")


def test_names_stay_text_in_terminals_and_notebooks():
    name = "<b>\x1b[2J"
    summary = Summary(name, [(name, name)], [Table([name], [[name]], name)], [name])
    assert "\x1b" not in summary.text()
    assert "<b>" not in summary.html()
