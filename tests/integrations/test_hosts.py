import re
import sys
from pathlib import Path

import pytest

import nkoray


@pytest.mark.parametrize(
    ("extra", "host"), [("optuna", "optuna"), ("tune", "ray.tune"), ("gest", "gest_api")]
)
def test_a_missing_host_is_named_with_the_cure(extra, host, monkeypatch):
    monkeypatch.setitem(sys.modules, host, None)
    monkeypatch.delitem(sys.modules, f"nkoray.integrations.{extra}", raising=False)
    monkeypatch.delitem(vars(nkoray.integrations), extra, raising=False)
    with pytest.raises(ImportError, match=re.escape(f"pip install 'nkoray[{extra}]'")):
        getattr(nkoray.integrations, extra)


def test_only_its_plug_in_imports_tune():
    """The import contracts see Ray as one package."""
    root, imports = (
        Path(nkoray.__file__).parent,
        re.compile(r"(from|import) ray\.tune|from ray import .*tune"),
    )
    users = {path.parent for path in root.rglob("*.py") if imports.search(path.read_text("utf-8"))}
    assert users == {root / "integrations" / "tune"}
