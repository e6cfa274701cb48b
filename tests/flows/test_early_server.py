"""A private server that was started early gives way to bad input and to the user's own server."""

from commands import shell as shell
from commands import using


def test_bad_input_ends_it(shell, server):
    run = shell("run", "missing.csv")
    assert run.wait() == 2
    assert "missing.csv" in run.err


def test_a_server_named_in_a_settings_file_gets_the_run(shell, tmp_path, server):
    """With a wrong password, only the named server can have been asked."""
    settings = using(server) | {"PREFECT_API_AUTH_STRING": "wrong:password"}
    (tmp_path / ".env").write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    run = shell("run", "sample:dem2gbp")
    assert run.wait() == 1
    assert f"{server.url}, which your Prefect settings name, refuses" in run.err
