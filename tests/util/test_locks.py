import errno
import fcntl

import anndata
import h5py
import numpy as np
import pytest

from netdag.inputs.opening import open_source
from netdag.settings.read import ReadSettings
from netdag.util import notes
from netdag.util.files import file_lock
from netdag.util.h5ad import read_h5ad, write_h5ad

NO_LOCKS = [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524]


@pytest.mark.parametrize("number", NO_LOCKS)
def test_a_disk_without_locks_gives_a_warning(number, tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(number, "no locks")

    (tmp_path / "lock").touch()
    monkeypatch.setattr(fcntl, "flock", refuse)
    with notes.collect(quiet=True) as found, file_lock(tmp_path / "lock", wait=False):
        assert "has no locks" in found.warnings[0]


def test_a_lock_that_is_held_still_keeps_others_out(tmp_path):
    with (tmp_path / "lock").open("w") as holder:
        fcntl.flock(holder, fcntl.LOCK_EX)
        with pytest.raises(TimeoutError), file_lock(tmp_path / "lock", wait=False):
            pass


@pytest.mark.parametrize("number", NO_LOCKS)
def test_hdf5_opens_without_locks(number, tmp_path, monkeypatch):
    class Unlockable(h5py.File):
        def __init__(self, *arguments, locking=None, **options):
            if locking is not False:
                raise OSError(number, "Unable to open file (unable to lock file)")
            super().__init__(*arguments, locking=False, **options)

    anndata.AnnData(np.ones((3, 2))).write_h5ad(tmp_path / "a.h5ad")
    monkeypatch.setattr(h5py, "File", Unlockable)
    assert next(open_source(tmp_path / "a.h5ad", ReadSettings()).layers["X"].chunks()).sum() == 6
    write_h5ad(anndata.AnnData(np.ones((3, 2))), tmp_path / "b.h5ad")
    assert read_h5ad(tmp_path / "b.h5ad").X.sum() == 6
