import codecs
import math

import pytest

from nkoray import InputError
from nkoray.config.document import MAX_CONFIG_BYTES, Document, read_document
from nkoray.config.schema import Flag, Section
from nkoray.readers.yaml_tree import MAX_NESTING


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "c.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_document(tmp_path / "c.yaml")

    return read


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        (
            "[1e-6, 1E3, -.5, 2., 1_000, +3, −2.5, 0, .inf]",
            [1e-6, 1000.0, -0.5, 2.0, 1000, 3, -2.5, 0, math.inf],
        ),
        ("[no, on, yes, Off, y, None]", ["no", "on", "yes", "Off", "y", "None"]),
        ("[true, FALSE, null, ~, 'true', '1', !!str 2]", [True, False, None, None, "true", "1", "2"]),
        ("[007, 12:30, 2024-01-02, 20d, 0x1F, =]", ["007", "12:30", "2024-01-02", "20d", "0x1F", "="]),
        ("{on: 1, 2: 2, null: 3}", {"on": 1, "2": 2, "null": 3}),
        ("[&a {p: 1, q: 2}, {q: 3, <<: *a}]", [{"p": 1, "q": 2}, {"p": 1, "q": 3}]),
    ],
)
def test_values_are_read_as_meant(read, text, meant):
    assert repr(read(f"---\nkey: {text}\n---\n").data["key"]) == repr(meant)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends_make_no_difference(read, encoding, line_end):
    document = read(f"name: débit{line_end}{line_end}size: 2{line_end}".encode(encoding))
    assert document.data == {"name": "débit", "size": 2}
    assert "line 3: size" in str(document.mistake("too small.", "size"))


def test_a_legacy_code_page_matters_only_outside_comments(read):
    assert read("a: 1  # densité".encode("cp1252")).data == {"a": 1}
    with pytest.raises(InputError, match=r"line 2: .*Save the file as UTF-8"):
        read("a: 1\nb: densité".encode("cp1252"))


ALIASES = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
DEEP_ALIASES = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 2000))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: 'a' is already given on line 1"),
        ("a:\n\tb: 1", "line 2: .*spaces, not tabs"),
        ('a: 1\nb: "\\s+"', "line 2: .*single quotes"),
        ("a: [1, 2\nb: 3", "line 1: .*Close every bracket"),
        ("a: 1\nb:2\nc: 3", "line 2: .*space after the colon"),
        ("a: [“x”, y]", "line 1: .*typographic quotes"),
        ("a:\n\xa0\xa0b: 1", r"line 2: .*U\+00A0"),
        ("a: 1\nb: \x07", r"line 2: .*U\+0007"),
        ("a: !!python/object/apply:os.getcwd []", "line 1: the tag"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("a: &a [*a]", "no finished &anchor"),
        ("# nothing", "is empty"),
        ("- a", "not a config"),
        (b"PK\x03\x04", "workbook"),
        (b"a: 1\x00\x01", "binary"),
        (codecs.BOM_UTF16_LE + b"a\x00:", "cut short"),
        pytest.param("a: " + "[" * 100_000, f"limit of {MAX_NESTING} levels", id="nesting"),
        pytest.param(DEEP_ALIASES, f"limit of {MAX_NESTING} levels", id="nested aliases"),
        pytest.param(ALIASES, "limit of 100,000 values", id="aliases"),
        pytest.param("#" * (MAX_CONFIG_BYTES + 1), "limit of 1 MiB", id="size"),
    ],
)
def test_a_wrong_file_is_refused_with_its_name_line_and_cure(read, content, message):
    with pytest.raises(InputError, match=rf"c\.yaml.*{message}"):
        read(content)


class Inner(Section):
    size: int
    loud: Flag = False


class Outer(Section):
    items: list[str | Inner]


@pytest.mark.parametrize(
    ("item", "message"),
    [
        (
            "loud: off\n    sise: 1",
            r"line 4: items\[1\].sise: this key is not known here. Did you mean 'size'\?",
        ),
        ("loud: off\n    size: big", r"line 4: items\[1\].size: must be a whole number, not 'big'"),
        ("size: 1\n    loud:", r"line 4: items\[1\].loud: the value is missing"),
        ("loud: on", r"line 3: items\[1\]: the key 'size' is missing"),
    ],
)
def test_a_models_errors_name_file_line_key_and_cure(read, item, message):
    with pytest.raises(InputError, match=rf"c\.yaml, {message}"):
        read(f"items:\n  - fine\n  - {item}").validate(Outer)


def test_a_mapping_from_python_is_checked_alike():
    assert Document({"items": [{"size": 1, "loud": "Yes"}]}).validate(Outer).items[0].loud is True
    with pytest.raises(InputError, match=r"^itemz: this key is not known here. Did you mean 'items'"):
        Document({"itemz": []}).validate(Outer)


def test_an_error_is_placed_at_the_key_that_it_begins_with_and_only_once(read):
    document = read("a:\n  b:\n    c: 1\n    c.d: 2")
    with pytest.raises(InputError) as caught, document.at(), document.at("a"):
        raise InputError("b.c.d must be odd.")
    assert str(caught.value) == f"{document.path}, line 4: a.b.c.d must be odd."
