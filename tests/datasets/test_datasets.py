import hashlib
import http.server
import re
import socket
import threading
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from mono import datasets
from mono.datasets import DataUnavailableError, _fetched


def fetched(loader):
    try:
        return loader(download=False)
    except DataUnavailableError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize(
    ("loader", "column", "mean", "missing"),
    [
        (datasets.engel95, "food", 0.2074, 0),
        (datasets.card, "fatheduc", 10.0034, 690),
        (datasets.engel1857, "income", 982.4730, 0),
        (datasets.strikes, "duration", 42.6613, 0),
        (datasets.wagepan, "lwage", 1.6491, 0),
        (datasets.k401ksubs, "inc", 39.2546, 0),
        (datasets.recid, "durat", 55.3723, 0),
        (datasets.nhanes2, "zinc", 86.5152, 1148),
    ],
)
def test_bundled_data_have_their_known_means(loader, column, mean, missing):
    assert loader()[column].mean() == pytest.approx(mean, abs=5e-5)
    assert loader()[column].isna().sum() == missing


def test_wagepan_is_a_balanced_panel():
    years = datasets.wagepan().groupby("nr")["year"].agg(tuple)
    assert years.tolist() == [tuple(range(1980, 1988))] * 545


def test_recid_is_censored_at_the_end_of_follow_up():
    data = datasets.recid()
    censored = data[data["returned"] == 0]
    assert len(censored) == 893
    assert censored["durat"].equals(censored["follow"])


def test_nhanes2_has_its_design():
    data = datasets.nhanes2()
    assert data["psu"].nunique() == 62
    assert data["finalwgt"].sum() == 117_023_659
    assert data["finalwgt"].min() > 0


def test_k401ksubs_has_its_known_shares():
    shares = datasets.k401ksubs()[["e401k", "pira", "marr"]].mean()
    assert shares.round(4).tolist() == [0.3921, 0.2543, 0.6286]


def test_the_notice_names_each_bundled_file():
    folder = Path(datasets.__file__).with_name("data")
    notice = (folder / "NOTICE.txt").read_text(encoding="utf-8")
    named = set(re.findall(r"\w+\.csv", notice))
    assert named == {path.name for path in folder.glob("*.csv")}


def test_psid():
    data = fetched(datasets.fetch_psid)
    assert data.shape == (500, 3)
    assert data["lfincome"].mean() == pytest.approx(11.052028)


def test_neal_johnson():
    data = fetched(datasets.fetch_neal_johnson)
    assert data["female"].value_counts().to_dict() == {0: 3783, 1: 3657}
    assert data["id"].is_unique
    assert data["grade"].between(0, 20).all()


class TestDownloads:
    @pytest.fixture(autouse=True)
    def served(self, tmp_path, monkeypatch):
        """A loopback server in place of the real host, and an empty cache."""
        served = tmp_path / "server" / "folder" / "file.csv"
        served.parent.mkdir(parents=True)
        served.write_bytes(b"right")
        handler = partial(
            http.server.SimpleHTTPRequestHandler, directory=served.parents[1]
        )
        source = ("folder", hashlib.sha256(b"right").hexdigest())
        with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
            threading.Thread(target=server.serve_forever, args=(0.01,)).start()
            monkeypatch.setattr(
                _fetched, "_HOST", f"http://127.0.0.1:{server.server_port}"
            )
            monkeypatch.setitem(_fetched._SOURCES, "file.csv", source)
            monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
            monkeypatch.setenv("MONO_DATA", str(tmp_path))
            monkeypatch.setenv("no_proxy", "127.0.0.1")
            monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda _: 0))
            yield served
            server.shutdown()

    def test_a_file_is_downloaded_once(self, served):
        path = _fetched._locate("file.csv", download=True)
        served.unlink()
        assert _fetched._locate("file.csv", download=False) == path
        assert path.read_bytes() == b"right"

    def test_a_failed_download_is_tried_again(self, served, monkeypatch):
        served.unlink()
        mend = SimpleNamespace(sleep=lambda _: served.write_bytes(b"right"))
        monkeypatch.setattr("pooch.core.time", mend)
        assert _fetched._locate("file.csv", download=True).read_bytes() == b"right"

    def test_a_silent_server_is_given_up(self, monkeypatch):
        monkeypatch.setattr(_fetched, "_SILENT_SECONDS", 0.05)
        with socket.create_server(("127.0.0.1", 0)) as silent:
            host = f"http://127.0.0.1:{silent.getsockname()[1]}"
            monkeypatch.setattr(_fetched, "_HOST", host)
            with pytest.raises(DataUnavailableError, match="Timeout"):
                _fetched._locate("file.csv", download=True)

    def test_mono_data_comes_first_and_is_checked(self, tmp_path):
        (tmp_path / "file.csv").write_bytes(b"right")
        assert _fetched._locate("file.csv", download=True) == tmp_path / "file.csv"
        (tmp_path / "file.csv").write_bytes(b"wrong")
        with pytest.raises(DataUnavailableError, match="SHA-256"):
            _fetched._locate("file.csv", download=True)

    @pytest.mark.parametrize(
        "spoil", [lambda p: p.unlink(), lambda p: p.write_text("no")]
    )
    def test_a_failed_download_names_the_way_out(self, served, spoil):
        spoil(served)
        with pytest.raises(DataUnavailableError, match=r"not be downloaded.*MONO_DATA"):
            _fetched._locate("file.csv", download=True)

    def test_download_false_does_not_download(self):
        with pytest.raises(DataUnavailableError, match="has not been downloaded"):
            _fetched._locate("file.csv", download=False)
