"""In the shell, a warning is one plain line."""

import warnings

from distauction.cli import app


def test_a_warning_is_one_line_on_standard_error_and_is_not_repeated(monkeypatch, capsys):
    def run(*_, **__):
        for _ in range(2):
            warnings.warn("roads.csv: the column\n  'oneway' was taken", stacklevel=2)

    monkeypatch.setattr(app, "build_app", lambda: run)
    before = warnings.showwarning
    assert app.main([]) == 0
    line = "distauction: warning: roads.csv: the column 'oneway' was taken\n"
    assert tuple(capsys.readouterr()) == ("", line)
    assert warnings.showwarning is before
