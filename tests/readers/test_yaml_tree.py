import json

from hypothesis import given, settings
from hypothesis import strategies as st

from nkoray.readers.yaml_tree import YamlMistake, parse_yaml

JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(-1e300, 1e300)
    | st.text("ab é:#'\"\\\n1.", max_size=6),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text("ab:", max_size=3), inner, max_size=3)
    ),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(JSON)
def test_json_reads_as_itself(value):
    assert parse_yaml(json.dumps([value])).plain() == [value]


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.text("a1:-[]{},&*!?|>'\"%<\\U# \n", max_size=20))
def test_any_text_gives_a_tree_or_a_mistake_on_one_of_its_lines(text):
    try:
        line = parse_yaml(text).line
    except YamlMistake as mistake:
        line = mistake.line
    assert 1 <= line <= text.count("\n") + 2
