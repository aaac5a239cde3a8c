import bz2
import errno
import gzip
import lzma
import os

import pytest

from io_formats.output import OutputError, check_output, write_text


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), OutputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure, raised):
    def pieces():
        yield "new" * 100_000
        assert path.read_text() == "old"  # what a kill would leave
        raise failure

    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(raised):
        write_text(path, pieces())
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["out"]


def test_a_link_and_the_permissions_are_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    write_text(link, ["new"])
    assert link.is_symlink() and target.read_text() == "new" and target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("XZ", lzma)])
def test_the_suffix_chooses_the_compression(tmp_path, suffix, module):
    write_text(tmp_path / f"out.{suffix}", ["å", "b"])
    assert module.decompress((tmp_path / f"out.{suffix}").read_bytes()) == "åb".encode()


@pytest.mark.parametrize("make_alias", [os.link, os.symlink])
def test_an_input_is_refused_under_another_name(tmp_path, make_alias):
    (tmp_path / "model").write_text("model")
    make_alias(tmp_path / "model", tmp_path / "alias")
    with pytest.raises(OutputError, match="overwrite an input"):
        check_output(tmp_path / "alias", [tmp_path / "model"])


@pytest.mark.parametrize("name", ["n" * 300, "file/below", "missing/", "loop"])
def test_a_path_that_cannot_be_written_is_refused_early(tmp_path, name):
    (tmp_path / "file").touch()
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(OutputError, match="cannot be written"):
        check_output(f"{tmp_path}/{name}")
