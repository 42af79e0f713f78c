from itertools import count

from netdag.util.progress import progress


def test_a_log_gets_whole_lines_and_no_bars(monkeypatch, capsys):
    seconds = count(0, 25)
    monkeypatch.setattr("tqdm.std.time", lambda: next(seconds))
    assert list(progress(range(8), "Subsampling", 8)) == list(range(8))
    lines = [line.strip() for line in capsys.readouterr().err.splitlines() if line.strip()]
    assert 0 < len(lines) < 8
    assert all(
        line.startswith("netdag: Subsampling: ") and " of 8 after " in line for line in lines
    )
