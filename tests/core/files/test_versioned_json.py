import pytest

from hdrstudio.core.errors import InputError
from hdrstudio.core.files.versioned_json import JsonFormat

NOTE = JsonFormat("note", "note", 2, "Write another.")


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "note").write_text(text, encoding)
    return tmp_path / "note"


@pytest.mark.parametrize("version", ["1", "1.0", '"1"', "1e0"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_version_is_read_however_it_was_written(tmp_path, version, encoding):
    path = saved(tmp_path, f'{{"format": "note", "version": {version}, "a": 3}}', encoding)
    fields, found = NOTE.read(path)
    assert (fields["a"], found, type(found)) == (3, 1, int)
    assert NOTE.announced_by(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": "note",\n"version": 1,\n"a": ,}', "line 3"),
        ('{"format": "note", "version": 3}', "newer HDR Studio"),
        ('{"format": "note", "version": 1.5}', "1.5 is not a format version"),
        ('{"format": "note", "version": Infinity}', "inf is not a format version"),
        ('{"format": "note"}', "None is not a format version"),
        ('{"format": "other", "version": 1}', "not a note"),
        ("[]", "not a note"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        NOTE.read(saved(tmp_path, text))
    assert refusal.value.file == tmp_path / "note"
