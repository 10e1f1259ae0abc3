import pytest

import mne_tensorconn as mtc
from mne_tensorconn.recordings.formats.subjects import list_recordings
from tests.bids import drop, write_run, write_tsv
from tests.validation.sidecars import unpack


def beside(path, ending):
    return path.with_name(path.name.replace("ieeg.edf", ending))


def only_in_scans(path):
    write_tsv(path.parents[1] / "sub-01_scans.tsv", filename=[f"ieeg/{path.name}"])
    path.unlink()


@pytest.mark.parametrize(
    "remove",
    [
        drop,
        only_in_scans,
        lambda x: drop(beside(x, "channels.tsv")),
        lambda x: x.write_text("/annex/objects/MD5E-s1--0.edf\n"),
        lambda x: x.write_text("version https://git-lfs.github.com/spec/v1\n"),
        lambda x: (x.unlink(), x.with_suffix(".json").write_text("{}")),
    ],
)
def test_what_was_not_downloaded_is_named_and_passed_over(tmp_path, remove):
    write_run(tmp_path, "01")
    remove(write_run(tmp_path, "01", run=2))
    with pytest.warns(mtc.TensorConnWarning, match="downloaded whole: \\S+run-2_ieeg"):
        assert len(mtc.read_seizures(tmp_path, subject="01")) == 1


def test_a_header_without_its_samples_is_absent(tmp_path):
    path = write_run(tmp_path, "01")
    header = path.rename(path.with_suffix(".vhdr"))
    header.with_suffix(".eeg").symlink_to("nowhere")
    assert list_recordings(tmp_path / "sub-01") == ([], [header])
    with pytest.raises(ValueError, match=f"Download {header.name}"):
        mtc.read_seizures(tmp_path, subject="01")


def test_an_inherited_sidecar_is_no_recording(tmp_path):
    path = write_run(tmp_path, "01")
    path.with_name("sub-01_task-ictal_ieeg.json").write_text("{}")
    path.with_name(f"._{path.name}").touch()
    assert list_recordings(tmp_path / "sub-01") == ([path], [])


def test_positions_that_were_not_downloaded_are_passed_over(tmp_path):
    write_run(tmp_path, "01").with_name("sub-01_electrodes.tsv").symlink_to("nowhere")
    with pytest.warns(mtc.TensorConnWarning, match="Positions are not used"):
        mtc.read_seizures(tmp_path, subject="01")


def test_each_run_of_ds004100_is_listed_once(real_data, tmp_path):
    tables = unpack(tmp_path)
    listed = [x for own in tmp_path.glob("sub-*") for x in list_recordings(own).absent]
    assert sorted(beside(x, "channels.tsv") for x in listed) == tables
