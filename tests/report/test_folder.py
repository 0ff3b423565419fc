from wq_trace.report.folder import replacing


def test_results_are_never_written_in_a_private_folder(tmp_path):
    """On Windows a file keeps the permissions of the folder in which it was made."""
    out = tmp_path / "out"
    with replacing(out) as new:
        (new / "nodes.csv").touch()
        assert {each.stat().st_mode for each in (new, *new.parents) if out in each.parents} == {out.stat().st_mode}
    assert [path.name for path in out.iterdir()] == ["nodes.csv"]
