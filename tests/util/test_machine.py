import errno

import pytest

from netdag.inputs.text.files import reading
from netdag.util import machine
from netdag.util.errors import NetdagError, explained

VERSIONS = [
    ("0::/a/b", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "max 100000", "a/memory.max": "900",
                 "a/memory.stat": "anon 200\nfile 600"}),
    ("3:cpu,cpuacct:/a\n2:memory:/a", {"cpu,cpuacct/a/cpu.cfs_quota_us": "100000",
        "cpu,cpuacct/a/cpu.cfs_period_us": "100000", "memory/a/memory.limit_in_bytes": "900",
        "memory/a/memory.stat": "total_rss 200"}),
]  # fmt: skip


@pytest.mark.parametrize(("groups", "files"), VERSIONS)
def test_the_limits_of_a_container_count(groups, files, tmp_path, monkeypatch):
    for name, text in (files | {"own": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_GROUPS", tmp_path / "own")
    assert (machine.n_cores(), machine.free_memory()) == (1, 700)


@pytest.mark.parametrize("context", [explained, lambda: reading("cells.mtx")])
@pytest.mark.parametrize(
    "error",
    [OSError(errno.EDQUOT, "quota"), RuntimeError(f"write failed, errno = {errno.EDQUOT},")],
)
def test_a_full_quota_is_no_damage(context, error):
    with pytest.raises(NetdagError, match="Free some disk space or quota"), context():
        raise error
