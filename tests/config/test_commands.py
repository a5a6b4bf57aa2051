import re
import subprocess
import sys
import tomllib

import msgspec
import pytest

from exchange.rulebooks.catalogue import RULEBOOKS
from gateway.base.errors import UserError
from gateway.cli.starter import write_starter
from gateway.config import model
from gateway.config.load import load_config
from gateway.config.series import SERIES_KEYS
from tests.support.parts import need_module
from tests.support.process import ROOT, SERIES, TOKEN, XYZ, Served, config_text, run_pimex

INITIATOR = """
import os, sys, time, quickfix

class Quiet(quickfix.Application):
    onCreate = onLogout = toAdmin = toApp = fromAdmin = fromApp = lambda *_: None

    def onLogon(self, session):
        os.write(1, session.toString().encode())
        os._exit(0)

settings, application = quickfix.SessionSettings(sys.argv[1]), Quiet()
store, log = quickfix.FileStoreFactory(settings), quickfix.FileLogFactory(settings)
initiator = quickfix.SocketInitiator(application, store, settings, log)
initiator.start()
time.sleep(60)
"""


def test_check_prints_classes_series_members_and_notes_but_no_secret(tmp_path):
    (tmp_path / "my.toml").write_text(config_text(classes=XYZ + "counting_ms = 5\n"))
    done = run_pimex("check", "--config", tmp_path / "my.toml")
    assert done.returncode == 0
    for expected in ('class XYZ: "ise" rules', SERIES, "EAM3", "counting_ms has no effect"):
        assert expected in done.stdout
    assert TOKEN not in done.stdout


def test_check_ends_a_mistake_with_one_line_and_status_2(tmp_path):
    (tmp_path / "my.toml").write_text(config_text(fix={"prot": 1}))
    done = run_pimex("check", "--config", "my.toml", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (
        2,
        'pimex: my.toml: [fix] prot: unknown key; did you mean "port"?\n',
    )


def test_what_init_writes_connects_quickfix_to_the_exchange(tmp_path):
    need_module("quickfix")
    folder = tmp_path / "my venue"
    assert run_pimex("init", folder).returncode == 0
    port = load_config(folder / "pimex.toml").fix.port
    on_free_ports = re.sub(r"(port = |127\.0\.0\.1:)\d+", r"\g<1>0", (folder / "pimex.toml").read_text())
    with Served(tmp_path, on_free_ports.replace('= "embedded"', '= "off"')) as served:
        settings = folder / "quickfix.cfg"
        assert f"Port={port}\n" in settings.read_text()
        settings.write_text(settings.read_text().replace(f"Port={port}", f"Port={served.address('fix')[1]}"))
        done = subprocess.run([sys.executable, "-c", INITIATOR, settings], capture_output=True, text=True)
    assert done.stdout == "FIX.4.4:EAM1->PIMEX", done.stderr


def test_init_never_overwrites_and_writes_all_or_nothing(tmp_path):
    (tmp_path / "quickfix.cfg").write_text("mine")
    with pytest.raises(UserError, match=r"quickfix\.cfg already exists"):
        write_starter(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    (tmp_path / "quickfix.cfg").rename(tmp_path / "quickfix")
    with pytest.raises(UserError, match="cannot write"):
        write_starter(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_manual_has_every_key():
    manual = (ROOT / "docs" / "configuration.md").read_text()
    tables = [
        field.type for field in msgspec.structs.fields(model.Config) if field.default_factory is field.type
    ]
    shapes = [*tables, model.MemberConfig, *(rulebook.settings_type for rulebook in RULEBOOKS.values())]
    keys = {key for shape in shapes for key in shape.__struct_fields__} - {"token_generated"}
    assert "port" in keys
    assert [key for key in sorted({*keys, *SERIES_KEYS}) if f"`{key}`" not in manual] == []


def test_the_manuals_examples_load(tmp_path):
    first, *others = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "configuration.md").read_text(), re.S)
    [partitions] = [text for text in others if "partitions" in tomllib.loads(text)]
    (tmp_path / "my.toml").write_text(first)
    assert SERIES in load_config(tmp_path / "my.toml").listing.classes[0].series
    (tmp_path / "my.toml").write_text(first + partitions)
    assert load_config(tmp_path / "my.toml", "funds").fix.port == 9879
