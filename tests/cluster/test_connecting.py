"""Logins and TLS against real servers, and one clear line for each way of not getting in."""

import json
import subprocess
import sys
from base64 import b32encode, urlsafe_b64encode
from binascii import crc_hqx
from hashlib import sha256

import pytest

from gateway.base.errors import UserError
from gateway.config.load import load_config
from gateway.config.model import JournalConfig
from gateway.journal.backends import open_journal, read_batches
from gateway.journal.nats import stores
from gateway.journal.nats.link import linked
from tests.cluster.rig import new_name, wait_for_log
from tests.support.certificate import make_certificate
from tests.support.nats import Server
from tests.support.parts import free_port, need_module
from tests.support.process import config_text, run_pimex

SECRET = "s3cret/word"
LOGIN = f'authorization {{ user: pimex, password: "{SECRET}" }}'


@pytest.fixture
def write(tmp_path):
    def write(url, **journal):
        path = tmp_path / "pimex.toml"
        path.write_text(config_text(journal={"url": url, "replicas": 1, "name": new_name(), **journal}))
        return path

    return write


@pytest.fixture
def impatient(monkeypatch):
    """For a refusal that waiting would not change."""
    monkeypatch.setattr(stores, "_SETTLING_SECONDS", 0.2)


@pytest.fixture
def refusal(write):
    """Opens a journal with these settings. Gives the complaint, or None if there is none."""

    async def refusal(url, **journal):
        try:
            _, log = await open_journal(load_config(write(url, **journal)), None)
        except UserError as error:
            assert "s3cret" not in str(error) and "\n" not in str(error)
            return str(error)
        return await log.close()

    return refusal


async def test_a_user_and_password(tmp_path, refusal):
    with Server(tmp_path, LOGIN) as server:
        assert not await refusal(server.url, user="pimex", password=SECRET)
        assert not await refusal(server.url.replace("//", "//pimex:s3cret%2Fword@"))
        assert "refuses the login" in await refusal(server.url)
        assert "refuses the login" in await refusal(server.url.replace("//", "//pimex:s3cret@"))


async def test_a_token(tmp_path, refusal):
    with Server(tmp_path, "authorization { token: s3cret }") as server:
        assert not await refusal(server.url, token="s3cret")
        assert not await refusal(server.url.replace("//", "//s3cret@"))
        assert "refuses the login" in await refusal(server.url, token="s3cret2")


async def test_the_permissions_that_the_docs_list_are_enough(tmp_path, refusal, on):
    allowed = {"publish": ["pimex-journal.>", "$JS.>", "$KV.>", "$O.>"], "subscribe": ["_INBOX.>"]}
    users = [
        {"user": "pimex", "password": "s3cret", "permissions": allowed},
        {"user": "other", "password": "s3cret", "permissions": allowed | {"publish": ["news"]}},
    ]
    with Server(tmp_path, f"authorization: {json.dumps({'users': users})}") as server:
        assert "permissions violation" in await refusal(server.url, user="other", password="s3cret")
        journal = on(server, user="pimex", password="s3cret", snapshot_bytes=1)
        wait_for_log(journal.primary(), "snapshot taken")


class Identity:
    """An operator, account or user of NATS's decentralised logins."""

    def __init__(self, kind, name):
        nkeys = need_module("nkeys")
        prefix = getattr(nkeys, f"PREFIX_BYTE_{kind.upper()}")
        seed = (
            bytes([nkeys.PREFIX_BYTE_SEED | prefix >> 5, (prefix & 31) << 3]) + sha256(name.encode()).digest()
        )
        self.seed = b32encode(seed + crc_hqx(seed, 0).to_bytes(2, "little")).decode().rstrip("=")
        self.kind, self.keys = kind, nkeys.from_seed(bytearray(self.seed.encode()))
        self.public = self.keys.public_key.decode()

    def issue(self, subject, **claims):
        def part(data):
            return urlsafe_b64encode(data).decode().rstrip("=")

        claims |= {"type": subject.kind, "version": 2}
        body = {"iss": self.public, "sub": subject.public, "iat": 1, "nats": claims}
        text = ".".join(
            part(json.dumps(each).encode()) for each in ({"typ": "JWT", "alg": "ed25519-nkey"}, body)
        )
        return f"{text}.{part(self.keys.sign(text.encode()))}"


async def test_a_creds_file(tmp_path, refusal):
    operator, user = Identity("operator", "ours"), Identity("user", "pimex")
    system, account = Identity("account", "system"), Identity("account", "exchange")
    unlimited = dict.fromkeys(("subs", "data", "payload"), -1)
    limits = unlimited | dict.fromkeys(("conn", "disk_storage", "streams", "consumer"), -1)
    accounts = {system.public: operator.issue(system), account.public: operator.issue(account, limits=limits)}
    settings = (
        f'operator: "{operator.issue(operator)}"\nsystem_account: {system.public}\n'
        f"resolver: MEMORY\nresolver_preload: {json.dumps(accounts)}\n"
    )

    def creds(seed, encoding="utf-8"):
        parts = {"NATS USER JWT": account.issue(user, **unlimited), "USER NKEY SEED": seed}
        text = "".join(
            f"-----BEGIN {name}-----\n{part}\n------END {name}------\n" for name, part in parts.items()
        )
        (tmp_path / "user.creds").write_text(text, encoding, newline="\r\n")
        return {"credentials": "user.creds"}

    with Server(tmp_path, settings) as server:
        assert not await refusal(server.url, **creds(user.seed))
        assert not await refusal(server.url, **creds(user.seed, "utf-16"))
        assert "refuses the login" in await refusal(server.url, **creds(Identity("user", "other").seed))
        for bad in ("s3cret", "SUAA", ""):
            assert "does not hold a NATS user's JWT" in await refusal(server.url, **creds(bad))


async def test_tls_both_ways(tmp_path, refusal, single, write):
    for name in ("ours", "other"):
        make_certificate(tmp_path, name)
    ours = {"tls_ca": "ours.pem", "tls_cert": "ours.pem", "tls_key": "ours.key"}
    files = (
        f'cert_file: "{tmp_path}/ours.pem", key_file: "{tmp_path}/ours.key", ca_file: "{tmp_path}/ours.pem"'
    )
    with Server(tmp_path, f"tls {{ {files}, verify: true }}") as server:
        assert not await refusal(server.url, **ours)
        assert not await refusal(server.url.replace("nats:", "tls:"), **ours)
        assert "TLS failed (self" in await refusal(server.url)
        assert "TLS failed (self" in await refusal(server.url, **ours | {"tls_ca": "other.pem"})
        (said,) = run_pimex("serve", "--config", write(server.url, tls_ca="ours.pem")).stderr.splitlines()
        assert "tls_cert and tls_key" in said
        assert "a PEM certificate and its" in await refusal(server.url, **ours | {"tls_key": "other.key"})
        assert "change [journal] tls_ca" in await refusal(server.url, tls_ca="ours.key")
    # Asked for, it is never done without.
    assert "does not offer TLS" in await refusal(single.url, tls_ca="ours.pem")
    assert "does not offer TLS" in await refusal(single.url.replace("nats:", "tls:"))


async def test_more_replicas_than_servers(single, cluster, refusal, impatient):
    assert "lower [journal] replicas" in await refusal(single.url, replicas=3)
    assert "lower [journal] replicas" in await refusal(cluster.url, replicas=5)


async def test_replicas_are_added_and_never_taken_away(cluster, refusal):
    name = new_name()
    for asked, kept in ((1, 1), (3, 3), (1, 3)):
        assert not await refusal(cluster.url, name=name, replicas=asked)
        async with linked(JournalConfig(url=cluster.url)) as link:
            assert (await stores.find_journal(link, stores.Names(name))).config.num_replicas == kept


async def test_a_server_without_jetstream(tmp_path, refusal, impatient):
    with Server(tmp_path, jetstream=False) as server:
        assert "start nats-server with -js" in await refusal(server.url)


async def test_one_server_of_those_listed_is_enough(single, refusal):
    assert not await refusal(f"nats://127.0.0.1:{free_port()},{single.url}")


async def test_anothers_stream_is_left_alone(single, refusal):
    client, name = await need_module("nats").connect(single.url), new_name()
    await client.jetstream().add_stream(name=name)
    await client.close()
    assert "is not a pimex journal" in await refusal(single.url, name=name)


def test_a_reader_makes_no_stream(single, write):
    with pytest.raises(UserError, match="there is no journal named absent"):
        list(read_batches(None, load_config(write(single.url, name="absent"))))
    assert not single.stream("absent")


def test_an_unreachable_server_is_one_line_and_status_2(write):
    address = f"127.0.0.1:{free_port()}"
    done = run_pimex("serve", "--config", write(f"nats://pimex:s3cret@{address}"))
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"pimex: cannot connect to NATS at nats://{address}: Connection refused")
    assert done.stderr.count("\n") == 1 and "s3cret" not in done.stderr


def test_without_the_extra(write, single):
    program = "import sys; sys.modules['nats'] = None; from gateway.cli.main import main; main()"
    command = [sys.executable, "-c", program, "serve", "--config", write(single.url)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr == "pimex: a journal on NATS needs the cluster extra: pip install 'pimex[cluster]'\n"
