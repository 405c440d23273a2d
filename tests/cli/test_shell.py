import json
import os
import shlex
import shutil
import subprocess

import numpy as np
import pytest
from helpers import ROOT, SMALL, WAVEINT, cli, cli_json, refusal
from scipy import io

import waveint
from waveint.support.files import check_writable, write_atomically

BENCH = f"bench {SMALL} --integrator rk97"
LATIN = os.fsdecode(b"caf\xe9")


def shell(line, **variables):
    """`line` in a shell, where W stands for waveint."""
    script = f'W() {{ {shlex.join(WAVEINT)} "$@"; }}; {line}'
    done = subprocess.run(["sh", "-c", script], capture_output=True, env=os.environ | variables)
    assert b"Traceback" not in done.stderr
    assert b"Exception" not in done.stderr
    return done


@pytest.mark.parametrize("flags", ["", "--output /dev/stdout"])
def test_a_reader_that_has_left_does_not_hide_a_regression(here, flags):
    result = cli_json(BENCH)
    (here / "old.json").write_text(json.dumps(result))
    for key in ("mvos", "n_op"):
        result["rows"][0][key] *= 2
    (here / "new.json").write_text(json.dumps(result))
    reader, writer = os.pipe()
    os.close(reader)
    words = [*WAVEINT, "compare", "old.json", "new.json", *flags.split()]
    done = subprocess.run(words, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


def test_a_named_stream_is_added_to(here):
    (here / "log.md").write_text("before\n")
    line = (
        "W cache info --output /dev/stdout >> log.md; W cache info --output /dev/stderr 2>> log.md"
    )
    assert shell(line).returncode == 0
    text = (here / "log.md").read_text()
    assert text.startswith("before\npath: ")
    assert text.count("path: ") == 2


@pytest.mark.parametrize("folder", ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"])
def test_a_descriptor_keeps_its_place_and_must_be_writable(here, folder):
    with open("log", "wb", buffering=0) as log:
        (here / "link").symlink_to(f"{folder}/{log.fileno()}")
        log.write(b"1")
        write_atomically(here / "link", "2")
        log.write(b"3")
    assert (here / "log").read_text() == "123"
    with open("log") as log, pytest.raises(waveint.InputError, match="cannot write"):
        check_writable(here / folder / str(log.fileno()))


@pytest.mark.parametrize("line", ["cache info", "cache info --output /dev/stdout", "--help"])
def test_a_full_disk_gives_one_message(line):
    done = shell(f"W {line} > /dev/full")
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert b"No space left" in done.stderr


def test_a_full_standard_error_keeps_the_exit_status():
    assert shell("W bench --case nowhere 2> /dev/full").returncode == 2


def test_redirected_output_is_utf_8_under_any_code_page():
    line = f"{BENCH} --format markdown"
    wanted = cli(line).stdout
    assert "Δt" in wanted
    assert shell(f"W {line}", PYTHONIOENCODING="cp1252").stdout.decode() == wanted


def test_paths_that_are_not_utf_8(here):
    (here / LATIN).mkdir()
    stem = f"{LATIN}/{LATIN}"
    io.mmwrite("a.mtx", np.array([[0.0, 3], [-3, 0]]))
    shutil.move("a.mtx", f"{stem}.mtx")
    (here / f"{stem}.toml").write_text('a = [["1/2"]]\nb = [0, 1]')
    result = cli_json(
        f"bench --case {stem}.mtx --plugin {stem}.toml --integrator caf%E9 --tol 1e-2"
    )
    assert [(row["case"], row["status"]) for row in result["rows"]] == [("caf%E9", "measured")]
    lines = (ROOT / "cases" / "TC2.toml").read_text().splitlines(True)
    (here / f"{stem}.toml").write_text("".join(x for x in lines if not x.startswith("name")))
    cli(f"bench --case {stem}.toml --dx 0.02 --integrator rk97 --format json --output {stem}.json")
    assert waveint.Results.load(f"{stem}.json").rows[0].case == "caf%E9"
    assert "caf%E9" in cli(f"report {stem}.json --output {LATIN}").stdout
    assert "caf%E9" in refusal(f"bench --case {LATIN}.toml")
    np.save(f"{stem}.npy", np.full(200, 2.0))
    assert "not UTF-8" in refusal(f"case new {stem}.npy")


def test_a_model_on_another_drive_is_named_in_full(here, monkeypatch):
    def across_drives(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    np.save("v.npy", np.full(200, 2.0))
    monkeypatch.setattr(os.path, "relpath", across_drives)
    cli("case new v.npy")
    monkeypatch.undo()
    assert f'file = "{here / "v.npy"}"' in (here / "v.toml").read_text()


def test_growth_is_mentioned_only_where_the_case_has_advice(here, monkeypatch):
    io.mmwrite("a.mtx", np.diag([5.0, 1.0]))
    line = "bench --case a.mtx --integrator rk97 --format json"
    result = cli(line)
    assert json.loads(result.stdout)["cases"][0]["reference"]["grows"]
    assert not result.stderr
    monkeypatch.setattr(waveint.Case, "growth_advice", lambda _: "widen the layer")
    assert "grows after its sources have ended; widen the layer" in cli(line).stderr
