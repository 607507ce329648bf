import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pooch
import pytest

import zanicc_lite as zl
from zanicc_lite.data import published
from zanicc_lite.data.published import DataUnavailable, fetch

CONTENT = b"1 2 3\n"


@pytest.fixture
def answers(tmp_path, monkeypatch):
    """Stand in for the real host, on the loopback address. It gives this list's answers in turn."""
    waiting = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = waiting.pop(0) if waiting else (404, b"")
            self.send_response(status)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(body)

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.delenv("ZANICC_LITE_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(published, "HOST", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setattr(published, "FILES", {"a.txt": ("a", hashlib.sha256(CONTENT).hexdigest())})
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "cache")
    monkeypatch.setattr(published, "RETRIES", 0)
    yield waiting
    server.shutdown()
    server.server_close()


def test_a_download_is_kept_for_next_time(answers):
    answers.append((200, CONTENT))
    assert fetch("a.txt")[0].read_bytes() == CONTENT
    assert fetch("a.txt")[0].read_bytes() == CONTENT


def test_a_download_that_fails_is_tried_again(answers, monkeypatch):
    monkeypatch.setattr(published, "RETRIES", 1)
    answers += [(429, b""), (200, CONTENT)]
    assert fetch("a.txt")[0].read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((429, b""), "rate limit"),
        ((404, b""), "404"),
        ((200, b"3 2 1\n"), "checksum"),
        ((200, CONTENT[:2]), "broke off"),
    ],
)
def test_a_failed_download_keeps_nothing_and_says_why_and_what_to_do(
    answers, tmp_path, answer, cause
):
    answers.append(answer)
    with pytest.raises(DataUnavailable, match=rf"(?s){cause}.*a\.txt +from http://127") as caught:
        fetch("a.txt")
    assert str(tmp_path / "cache") in str(caught.value)
    assert not list((tmp_path / "cache").iterdir())


@pytest.mark.parametrize(("listens", "cause"), [(True, "did not answer"), (False, "no network")])
def test_a_server_that_is_silent_or_absent_is_given_up_on(answers, monkeypatch, listens, cause):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen()
            monkeypatch.setattr(published, "TIMEOUT_SECONDS", 0.05)
        monkeypatch.setattr(published, "HOST", f"http://127.0.0.1:{server.getsockname()[1]}")
        with pytest.raises(DataUnavailable, match=cause):
            fetch("a.txt")


def test_a_cache_that_cannot_be_written_is_named_as_the_cause(answers, tmp_path):
    (tmp_path / "cache").touch()
    answers.append((200, CONTENT))
    with pytest.raises(DataUnavailable, match="cannot be written"):
        fetch("a.txt")


def test_a_named_folder_is_checked_and_never_written(answers, tmp_path, monkeypatch):
    answers.append((200, CONTENT))
    (folder := tmp_path / "mine").mkdir()
    monkeypatch.setenv("ZANICC_LITE_DATA", str(folder))
    with pytest.raises(DataUnavailable, match="lacks"):
        fetch("a.txt")
    assert not list(folder.iterdir())
    (folder / "a.txt").write_bytes(b"edited")
    with pytest.raises(DataUnavailable, match="checksum"):
        fetch("a.txt")
    (folder / "a.txt").write_bytes(CONTENT)
    assert fetch("a.txt") == [folder / "a.txt"]


def test_holdout_rows_count_from_zero():
    rows = published.holdout_rows()
    assert (len(set(rows)), rows[0]) == (1000, 959)


def test_modern_set_has_the_papers_moments(modern):
    assert modern.counts.shape == (7832, 28)
    assert np.mean(modern.counts == 0) == pytest.approx(0.632, abs=5e-4)
    assert modern.climate.mean(axis=0) == pytest.approx([1824.03, -9.0022, 0.82115], rel=1e-5)


def test_published_cores_equal_their_files(data_folder, monticchio):
    glendalough = zl.load_glendalough()
    for core in (monticchio, glendalough):
        expected = np.loadtxt(data_folder / f"{core.name}_pollen.txt", skiprows=1)
        assert np.array_equal(core.counts, expected)
    assert (monticchio.age[0], monticchio.age[-1]) == (59, 132_809)
    ensemble = np.loadtxt(data_folder / "Glendalough_chron.txt")
    assert np.allclose(glendalough.chronologies, 1000 * ensemble)


def test_allen_columns_are_the_means(data_folder):
    allen = published.load_allen()
    assert len(allen) == 496
    assert allen["gdd5"].min() > 300 and allen["mtco"].min() < -5 and allen["aet_pet"].max() <= 1
