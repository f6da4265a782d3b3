import os
import pwd
import re
import shutil
import sqlite3
import ssl
import stat
import tempfile
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from heatshift.protocol.client import check_connection
from heatshift.protocol.join_code import JoinCode
from heatshift_aggregator.access.folder import Folder
from tests.brokers import BrokerProcess, mosquitto_from
from tests.needs import free_port, program


def contents(folder):
    return {path: path.read_bytes() for path in folder.path.rglob("*") if path.is_file()}


def shake_hands(folder, host):
    """Verify the broker's certificate with the strict checks that Python 3.13 made the default."""
    trusting = ssl.create_default_context(cafile=folder.authority)
    trusting.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
    serving = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    serving.load_cert_chain(folder.broker_certificate, folder.broker_key)
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = trusting.wrap_bio(down, up, server_hostname=host)
    for side in (client, serving.wrap_bio(up, down, server_side=True)):
        with pytest.raises(ssl.SSLWantReadError):
            side.do_handshake()
    client.do_handshake()


def test_init_prints_the_next_steps_and_no_secret(command, tmp_path):
    out = command("init", "new/site").out
    folder = Folder(tmp_path / "new" / "site")
    for step in (f"cd {folder.path}", "mosquitto -c mosquitto.conf", "enroll", "serve"):
        assert step in out
    assert folder.token.read_text().strip() not in out


def test_only_public_files_can_be_read_by_others(command, tmp_path):
    previous = os.umask(0)
    try:
        command("init", "site")
        command("enroll", "Flat 1", "--max-kw", 6, "--out", "site/codes.csv")
    finally:
        os.umask(previous)
    files = [path for path in (tmp_path / "site").rglob("*") if path.is_file()]
    shared = {path.name for path in files if stat.S_IMODE(path.stat().st_mode) != 0o600}
    assert shared == {"heatshift.toml", "mosquitto.conf", "ca.crt", "server.crt"}


def test_a_second_init_keeps_secrets_homes_and_settings(command, folder):
    command("enroll", "Flat 1", "--max-kw", 6)
    folder.config.write_text(folder.config.read_text().replace("b = 12.0", "b = 40"))
    before = contents(folder)
    assert "Kept" in command("init", folder.path).out
    assert contents(folder) == before


@pytest.mark.parametrize("host", ["MQTT.example.org", "192.0.2.7", "2001:db8::7"])
def test_the_certificate_passes_strict_verification_for_its_own_names(command, tmp_path, host):
    command("init", "site", "--host", host)
    folder = Folder(tmp_path / "site")
    for name in (host, "localhost", "127.0.0.1"):
        shake_hands(folder, name)
    with pytest.raises(ssl.SSLCertVerificationError):
        shake_hands(folder, "other.example.org")


def test_a_new_host_gets_a_certificate_that_old_join_codes_still_trust(command, tmp_path):
    command("init", "site", "--host", "old.example.org")
    folder = Folder(tmp_path / "site")
    authority = folder.authority.read_bytes()
    assert "already sets another host" in command("init", "site", "--host", "b.example", fails=True)
    folder.config.write_text(folder.config.read_text().replace("old.example", "new.example"))
    assert "not for new.example.org" in command("enroll", "A", "--max-kw", 6, fails=True)
    command("init", "site")
    assert folder.authority.read_bytes() == authority
    shake_hands(folder, "old.example.org")
    shake_hands(folder, "new.example.org")


def test_the_broker_listens_beyond_loopback_only_with_a_public_host(command, tmp_path):
    command("init", "local")
    command("init", "public", "--host", "mqtt.example.org")
    assert "listener 8883 127.0.0.1\n" in (tmp_path / "local" / "mosquitto.conf").read_text()
    assert "listener 8883\n" in (tmp_path / "public" / "mosquitto.conf").read_text()


def delete_rows(registry):
    with closing(sqlite3.connect(registry)) as db, db:
        db.execute("DELETE FROM homes")


@pytest.mark.parametrize("lose", [Path.unlink, lambda path: path.write_bytes(b""), delete_rows])
@pytest.mark.parametrize("options", [[], ["--node", "localhost"] * 3])
def test_no_command_wipes_passwords_when_the_registry_is_lost(command, tmp_path, lose, options):
    command("init", "site", *options)
    folder = Folder(tmp_path / "site")
    command("enroll", "Flat 1", "--max-kw", 6)
    lose(folder.registry)
    before = contents(folder)
    for arguments in (["init", "site"], ["enroll", "B", "--max-kw", 6], ["backup", "b.zip"]):
        assert "restore it" in command(*arguments, fails=True)
    assert contents(folder) == before
    Path(re.search("delete (.*) to go on", command("init", "site", fails=True))[1]).unlink()
    command("init", "site")


@pytest.mark.parametrize("option", [("--host", "a b"), ("--port", 0), ("--timezone", "Nowhere")])
def test_a_bad_option_makes_nothing(command, tmp_path, option):
    assert option[0].removeprefix("--") in command("init", "site", *option, fails=True)
    assert not list(tmp_path.iterdir())


def test_commands_find_the_folder(command, folder, tmp_path, tmp_path_factory, monkeypatch):
    command("enroll", "Flat 1", "--max-kw", 6)
    for place in (tmp_path, folder.path, folder.data):
        monkeypatch.chdir(place)
        assert "Flat 1" in command("homes").out
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))
    assert "init DIR" in command("homes", fails=True)
    assert "has no heatshift.toml" in command("homes", "--dir", ".", fails=True)
    assert "Flat 1" in command("homes", "--dir", folder.path).out
    monkeypatch.setenv("HEATSHIFT_DIR", str(folder.path))
    assert "Flat 1" in command("homes").out


def test_commands_do_not_guess_between_two_folders(command, folder):
    command("init", "another")
    assert "choose with --dir" in command("enroll", "Flat 1", "--max-kw", 6, fails=True)


@pytest.fixture
def open_place():
    """A folder that other accounts can enter, as pytest's own are not."""
    if os.geteuid() != 0:
        pytest.skip("only root can run Mosquitto under another account")
    place = Path(tempfile.mkdtemp(dir="/tmp"))
    place.chmod(0o755)
    yield place
    shutil.rmtree(place)


async def can_join(command, folder):
    outcome = command("enroll", "Flat 1", "--max-kw", 6, "--dir", folder)
    code = JoinCode.parse(outcome.out)
    await check_connection(code.broker, code.home)
    return outcome.err == ""


async def test_mosquitto_started_as_root_drops_its_privileges(command, open_place):
    port = free_port()
    command("init", open_place, "--port", port)
    with mosquitto_from(open_place / "mosquitto.conf", port) as broker:
        assert psutil.Process(broker.process.pid).username() == "mosquitto"
        assert await can_join(command, open_place)


async def test_root_can_manage_the_folder_of_an_ordinary_user(command, open_place):
    port, user = free_port(), pwd.getpwnam("nobody")
    os.chown(open_place, user.pw_uid, user.pw_gid)
    command("init", open_place, "--port", port)
    become = [
        program("setpriv"),
        f"--reuid={user.pw_uid}",
        f"--regid={user.pw_gid}",
        "--clear-groups",
    ]
    with BrokerProcess([*become, program("mosquitto"), "-c", open_place / "mosquitto.conf"], port):
        assert await can_join(command, open_place)
    assert {path.owner() for path in open_place.rglob("*")} == {"nobody"}
