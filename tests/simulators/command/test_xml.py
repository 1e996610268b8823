import pytest

from nkoray.readers.text import program_text
from nkoray.simulators import IncrementFailure
from nkoray.simulators.command.output import Output

TRIPS = """<?xml version="1.0" encoding="UTF-8"?>
<!-- <summary cost="99"/> -->
<run xmlns="urn:run" xmlns:s="urn:statistics" version="2">
  <trip type="bus" line="a:b/@c" delay="1.5"/>
  <trip type="vélo" delay="2.5" stops="3"/>
  <trip type="bus" delay="5D0"/>
  <s:summary s:cost="12.5"><keff><mean> 1.02 </mean><error><![CDATA[0.5]]></error></keff></s:summary>
</run>
"""


def read(text, xml, **spec):
    return Output({"xml": xml, **spec}).read(text, "out.xml")[0]


@pytest.mark.parametrize(
    ("path", "number"),
    [
        ("summary/@cost", 12.5),
        ("run/summary/@cost", 12.5),
        ("/run/s:summary/@s:cost", 12.5),
        ("//@cost", 12.5),
        ("@version", 2),
        ("//mean", 1.02),
        ("./summary/keff/mean/text()", 1.02),
        ("trip[@type='vélo']/@delay", 2.5),
        ('trip[@line="a:b/@c"]/@delay', 1.5),
        ("trip[@stops]/@stops", 3),
        ("trip[1]/@delay", 1.5),
        ("trip[last()]/@delay", 5),
    ],
)
def test_a_path_leads_to_its_number_with_or_without_a_log_around(path, number):
    assert read(TRIPS, path) == read(f"a < b\nloading\n{TRIPS}done & dusted\n", path) == (number, None)


def test_an_error_is_read_beside_its_value():
    assert read(TRIPS, {"value": "//mean", "sd": "//error"}) == (1.02, 0.25)
    assert read("<r><k m='1' e='3'/><k m='2' e='4'/></r>", {"value": "k/@m", "sd": "k/@e"}, match="last") == (
        2,
        16,
    )
    assert read("<r>1.234,5</r>", "r", decimal=",").value == 1234.5


@pytest.mark.parametrize(
    ("text", "xml", "cause"),
    [
        (TRIPS, "trip/@delay", r"holds 3 values at that path; narrow it, or set output\.match"),
        (TRIPS, "summary/@cots", "nothing at summary/@cots; its paths are summary/@cost, "),
        (TRIPS, "trip/@stops", r"2 of the 3 elements at trip have no stops.*trip\[@stops\]/@stops"),
        (TRIPS, "summary", "'' in out.xml is not a number"),
        (TRIPS, {"value": "//mean", "sd": "trip/@delay"}, "do not pair up"),
        (TRIPS.removesuffix("</run>\n"), "summary/@cost", "cut short.*line 8"),
        ("<k>1</k>\n<k>2</k>", "k", "more XML follows"),
        ("<k>1</k><k>2</k>", "k", "more XML follows"),
        ("cost = 3", "cost", "holds no XML"),
        ('<!DOCTYPE k [<!ENTITY a "1">]>\n<k>&a;</k>', "k", "the entity a"),
        ('<!DOCTYPE k SYSTEM "absent.dtd">\n<k>1&a;</k>', "k", "the entity a"),
    ],
    ids=range(11),
)
def test_a_doubtful_value_is_a_failure(text, xml, cause):
    with pytest.raises(IncrementFailure, match=cause):
        read(text, xml)


@pytest.mark.parametrize(
    ("declared", "written"),
    [
        ("UTF-8", "utf-8-sig"),
        ("ISO-8859-1", "latin-1"),
        ("UTF-16", "utf-16"),
        ("UTF-16", "utf-16-be"),
        ("UTF-16", "utf-8"),
        ("unheard-of", "utf-8"),
    ],
)
def test_a_file_is_decoded_as_it_says(declared, written):
    content = TRIPS.replace("UTF-8", declared).replace("\n", "\r\n").encode(written)
    assert read(program_text(content), "trip[@type='vélo']/@delay").value == 2.5
