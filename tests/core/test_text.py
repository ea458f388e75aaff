import pytest

from pvqcv.core._text import read_text

WESTERN, CHINESE = ["T\u00fcr", "caf\u00e9", "Fu\u00dfg\u00e4nger"], ["\u884c\u4eba", "\u5b89\u5168\u5e3d"]
FORMS = ["{}\n", "names:\n  0: {}\n", '[cameras.door]\nlines."{}" = [0.5, 0, 0.5, 1]\n']


@pytest.fixture
def saved(tmp_path):
    def read(content):
        (path := tmp_path / "names.txt").write_bytes(content)
        return read_text(path)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_unicode_is_read_in_silence(saved, caplog, encoding):
    for text in (form.format(word) for form in FORMS for word in ("", "a", "BMW", *WESTERN, *CHINESE)):
        assert saved(text.replace("\n", "\r\n").encode(encoding)) == text
    assert not caplog.text


@pytest.mark.parametrize(("encoding", "words"), [("cp1252", WESTERN), ("gbk", CHINESE)])
def test_a_code_page_is_read_with_one_warning(saved, caplog, encoding, words):
    for text in (form.format(word) for form in FORMS for word in words):
        assert saved(text.encode(encoding)) == text
    [warning] = caplog.messages
    assert "names.txt" in warning and words[0] in warning


def test_another_code_page_is_not_misread_in_silence(saved, caplog):
    saved("\u0447\u0435\u043b\u043e\u0432\u0435\u043a\n".encode("cp1251"))
    assert "save it as UTF-8" in caplog.text


def test_a_guess_takes_in_the_whole_file(saved):
    text = "0 0.5 0.5 0.1 0.1\n" * 20_000 + WESTERN[1]
    assert saved(text.encode()) == text


def test_the_ends_of_files(saved):
    assert saved(b"") == "" and saved(b"person\r\n\x1a") == "person\n"
    for content in ("person".encode("utf-16")[:-1], b"0 0.5 0.\0\0\0\0\0\0"):
        with pytest.raises(ValueError, match=r"names\.txt.*damaged"):
            saved(content)
