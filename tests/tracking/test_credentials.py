import pytest

from nkoray import InputError
from nkoray.cli.printing import mlflow_way
from nkoray.tracking.credentials import public_uri
from nkoray.tracking.store import explain, resolve_uri

SHOWN_AS = {
    "postgresql://me:ab/cd+EF@host/db": "postgresql://host/db",
    "postgresql://me:ab@cd EF#?@host:5432/db": "postgresql://host:5432/db",
    "postgresql://host/db?user=me&password=ab@cd&EF&sslmode=require": (
        "postgresql://host/db?user=me&password=***&sslmode=require"
    ),
    "mssql+pyodbc:///?odbc_connect=UID%3Dme%3BPWD%3DabcdEF": "mssql+pyodbc:///?odbc_connect=***",
    "https://me:ab%2FcdEF@host/mlflow?access_token=EF": "https://host/mlflow?access_token=***",
}


@pytest.mark.parametrize(("uri", "shown"), SHOWN_AS.items())
def test_a_password_is_never_shown(uri, shown):
    assert public_uri(uri) == shown
    assert "EF" not in mlflow_way(uri)
    assert explain(ValueError(f"cannot parse '{uri}'"), uri) == f"cannot parse '{shown}'"


def test_nor_is_the_part_of_it_that_a_driver_took_for_the_host():
    error = OSError('could not translate host name "w0rd@host" to address')
    assert "w0rd" not in explain(error, "postgresql://me:pass@w0rd@host/db")


def test_nor_that_of_a_uri_that_is_refused():
    with pytest.raises(InputError) as refusal:
        resolve_uri("postgresql:/me:abcdEF@host/db")
    assert "abcdEF" not in str(refusal.value)


@pytest.mark.parametrize(
    "uri", ["sqlite:////home/me@lab/mlflow.db", "http://host:5000", "databricks://profile"]
)
def test_a_uri_without_one_is_shown_whole(uri):
    assert public_uri(uri) == uri


def test_an_at_sign_in_a_databases_password_is_escaped():
    assert resolve_uri("postgresql://me:a@b/c@d@host/db") == "postgresql://me:a%40b/c%40d@host/db"
    for uri in ("postgresql://me:ab@host/db?application_name=a@b", "postgresql://me@site:ab@host/db"):
        assert resolve_uri(uri) == uri
