import hashlib
import json
import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT, check_released_episodes

import baselines
from bahncard_gym import load_dataset, read_trace
from bahncard_gym.datasets import DATASETS, derive, download
from bahncard_gym.datasets.cache import cache_path
from bahncard_gym.datasets.catalogue import UNSEEN_SETS, PinnedFile
from bahncard_gym.support import progress
from baselines.evaluation import streams
from baselines.evaluation.challenge import tracks
from baselines.evaluation.challenge.leaderboard import read_folder
from baselines.evaluation.scorer import score_all

# Made up: one driver with ten days and a second session on the first, and one with too few.
SESSIONS = "userId,created,kwhTotal\n" + "".join(
    f"4711,2015-01-{day:02} 08:00:00,{day}\n" for day in (1, *range(1, 11))
)
SESSIONS += "4711,2015-02-01 08:00:00,0\n12,2015-01-01 08:00:00,3\n"
UNSEEN_STREAMS = dict(zip(UNSEEN_SETS, (806, 622, 1525, 2509, 50, 468), strict=True))


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Makes a folder the mirror, on the loopback address."""
    servers = []
    monkeypatch.setenv("BAHNCARD_DATA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def start(folder):
        servers.append(ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder)))
        threading.Thread(target=servers[-1].serve_forever, daemon=True).start()
        monkeypatch.setenv("BAHNCARD_DATA_MIRROR", address := f"http://127.0.0.1:{servers[-1].server_port}")
        return address

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def tiny(tmp_path, monkeypatch, serve):
    """The file of a made-up `ev_workplace`, which is being served."""
    listed, path = DATASETS["ev_workplace"], tmp_path / "mirror" / "tiny file.csv"
    path.parent.mkdir()
    path.write_bytes(SESSIONS.encode())
    file = PinnedFile(path.name, hashlib.sha256(SESSIONS.encode()).hexdigest(), len(SESSIONS))
    source = listed.source._replace(files=(file,), mirror_name=path.name)
    monkeypatch.setitem(DATASETS, "ev_workplace", listed._replace(source=source))
    serve(path.parent)
    return path


def test_a_set_is_derived_numbered_and_cached(tiny, tmp_path):
    assert {name: stream.prices.tolist() for name, stream in load_dataset("ev_workplace").items()} == {
        "s00001": [3],
        "s00002": [2, *range(2, 11)],
    }
    others, cached = sorted((tmp_path / "cache").iterdir())
    assert list(json.loads(others.read_text())["streams"]) == ["x00001"]  # The hash of "12" is even.
    assert "4711" not in cached.read_text()
    cached.write_text(cached.read_text().replace("10.0", "99.0"))
    assert load_dataset("ev_workplace")["s00002"].prices[-1] == 10
    tiny.unlink()
    regulars = load_dataset("ev_workplace", everyone=False)
    assert gym.make("Bahncard-v0", trace=regulars).reset()[1] == {"stream": "s00002"}


def test_a_cache_of_regulars_alone_is_completed(tiny):
    load_dataset("ev_workplace")
    cache_path("ev_workplace", others=True).unlink()
    assert [stream.prices.sum() for stream in load_dataset("ev_workplace").values()] == [3, 56]


def test_preparing_a_set_shows_the_time_pass(tiny, monkeypatch, capsys):
    derived = derive.derive

    def slowly(*arguments):
        shown = ""
        while shown.count("Preparing ev_workplace") < 3:
            time.sleep(0.01)
            shown += capsys.readouterr().err
            assert time.monotonic() < give_up
        return derived(*arguments)

    give_up = time.monotonic() + 60
    monkeypatch.setattr(progress, "_TICK", 0.01)
    monkeypatch.setattr(derive, "derive", slowly)
    assert len(load_dataset("ev_workplace")) == 2


def test_without_a_mirror_the_pinned_commit_is_asked_for(tiny, tmp_path, monkeypatch, serve):
    source = DATASETS["ev_workplace"].source
    (pinned := tmp_path / "site" / source.repository / source.commit).mkdir(parents=True)
    tiny.rename(pinned / tiny.name)
    monkeypatch.setattr(download, "GITHUB", serve(tmp_path / "site"))
    monkeypatch.delenv("BAHNCARD_DATA_MIRROR")
    assert len(load_dataset("ev_workplace")) == 2


@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize("fault", ["damaged", "cannot"])
def test_a_failed_or_damaged_download_leaves_nothing(tiny, cli, tmp_path, monkeypatch, fault, local):
    if local:
        monkeypatch.setenv("BAHNCARD_DATA_MIRROR", str(tiny.parent))
    tiny.write_text(SESSIONS[:-5]) if fault == "damaged" else tiny.unlink()
    assert fault in cli("data", "get", "ev_workplace", status=2)
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize(
    ("faults", "succeeds", "tries"),
    [([503], True, 2), ([429, "cut", 500], True, 4), ([503] * 9, False, 4), ([404], False, 1)],
)
def test_a_fault_that_may_pass_is_tried_again(tiny, cli, monkeypatch, faults, succeeds, tries):
    asked = []
    answer = Quiet.do_GET

    def flaky(handler):
        asked.append(handler.path)
        if len(asked) > len(faults):
            answer(handler)
        elif (fault := faults[len(asked) - 1]) == "cut":
            handler.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: 99\r\n\r\nuser")
        else:
            handler.send_error(fault)

    monkeypatch.setattr(Quiet, "do_GET", flaky)
    monkeypatch.setattr(download, "_RETRY", download._RETRY.new(backoff_factor=0))
    output = cli("data", "get", "ev_workplace", status=0 if succeeds else 2)
    assert ("2 streams" if succeeds else str(faults[0])) in output
    assert len(asked) == tries


def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(tiny, monkeypatch):
    waits = []
    answer = Quiet.do_GET

    def busy(handler):
        if waits:
            answer(handler)
        else:
            handler.wfile.write(b"HTTP/1.0 429 Busy\r\nRetry-After: 17\r\nContent-Length: 0\r\n\r\n")

    monkeypatch.setattr(Quiet, "do_GET", busy)
    monkeypatch.setattr(time, "sleep", waits.append)
    assert len(load_dataset("ev_workplace")) == 2
    assert waits == [17]


def test_a_damaged_archive_is_named(tiny, cli):
    tiny.with_name("birmingham.tar.xz").write_bytes(b"\xfd7zXZ\0 and no more")
    assert "is damaged" in cli("data", "get", "fuel_birmingham", status=2)


def test_the_list_and_the_commands_that_take_a_name(tiny, cli):
    assert "2 streams" in cli("data", "get", "ev_workplace")
    listing = cli("data", "list")
    assert [listing.count(word) for word in ("unit:", "size:", "credit:", "licence:", "(cached)")] == [
        17
    ] * 4 + [1]
    assert "On 1 streams" in cli(
        "evaluate", "sum", "--dataset", "ev_workplace", "--split", "train", "--no-everyone"
    )
    assert "unknown data set 'trains'" in cli("data", "get", "trains", status=2)


def test_a_missing_reader_is_named_before_any_download(tiny, monkeypatch):
    monkeypatch.setitem(__import__("sys").modules, "pyarrow", None)
    with pytest.raises(ModuleNotFoundError, match=r"bahncard-gym\[data\]"):
        load_dataset("snowflake_vm")


def contents(trace):
    return {(trace.first_days[name], *map(tuple, stream)) for name, stream in trace.items()}


@pytest.mark.slow
@pytest.mark.sources
def test_every_public_set_gives_the_reference_streams_and_keeps_their_sides_among_everyone(shared, serve):
    serve(shared / "traces" / "raw")
    for name, listed in DATASETS.items():
        ours = load_dataset(name, everyone=False)
        everyone = load_dataset(name)
        assert (len(ours), sum(len(each.times) for each in ours.values())) == (listed.streams, listed.rows)
        test = set(everyone.part("test"))
        if name in UNSEEN_SETS:
            assert len(test) == len(everyone) == UNSEEN_STREAMS[name]
            continue
        assert contents(ours) >= contents(read_trace(shared / "traces" / f"{name}.csv")), name
        training = set(everyone.part("train"))
        assert test & set(ours) == set(ours.part("test"))
        assert training & set(ours) <= set(ours.part("train"))
        assert all(np.array_equal(everyone[key], stream) for key, stream in ours.items())
        assert 0.4 < len(test) / len(everyone) < 0.6
        assert "birmingham" in name or test | training == set(everyone)
    assert len(load_dataset("rail_bus_birmingham")) == 301
    check_released_episodes("public")
    check_our_entries()


def check_our_entries():
    """They are of these streams, and a built-in agent still plays as its entry says."""
    assert tracks.fingerprint() == tracks.FINGERPRINT
    contest = tracks.Contest("unseen", "tiers")
    sampler = contest.sampler()
    entries = [each for each in read_folder(ROOT / "entries") if each.agent and not each.has_predictor]
    agents = {entry.agent: baselines.make_agent(entry.agent, sampler) for entry in entries}
    scores = score_all(agents, sampler, streams.tested_episodes(sampler))
    played = {name: score.mean_ratio for name, score in scores.items()}
    assert played == pytest.approx(
        {each.agent: each.figures[contest].mean_ratio for each in entries}, abs=2e-4
    )
    assert {"learned", *tracks.RULES} <= set(played)
