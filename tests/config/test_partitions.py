import pytest

from gateway.base.errors import UserError
from gateway.config.load import load_config
from tests.support.process import MEMBERS, XYZ

BASE = f'[mqtt]\nbroker = "mqtt://127.0.0.1"\n[admin]\ntoken = "t"\n{MEMBERS}{XYZ}'
BASE += '[[classes]]\nsymbol = "ABC"\nseries = ["ABC1350119C00050000"]\n'
EAST = '[[partitions]]\nname = "east"\nclasses = ["XYZ"]\n'
WEST = '[[partitions]]\nname = "west"\nclasses = ["ABC"]\n'
WEST_PORTS = (
    'fix.port = 9879\nadmin.port = 8081\nudp = { address = "127.0.0.1:30003", request_port = 30004 }\n'
)
BOTH = BASE + EAST + WEST + WEST_PORTS


@pytest.fixture
def load(tmp_path):
    def load(text, partition):
        (tmp_path / "my.toml").write_text(text)
        return load_config(tmp_path / "my.toml", partition)

    return load


def test_each_partition_has_its_own_classes_listeners_and_ids(load):
    east, west = load(BOTH, "east"), load(BOTH, "west")
    assert [listed.symbol for listed in west.listing.classes] == ["ABC"]
    assert (east.fix.port, west.fix.port, west.admin.token, west.mqtt) == (9878, 9879, "t", east.mqtt)
    assert east.partitions == (east.partition, west.partition)
    assert west.partition.admin_urls == ("http://127.0.0.1:8081",)
    assert (east.listing.elsewhere, west.listing.elsewhere) == (
        {"ABC": "west", "ABC1": "west"},
        {"XYZ": "east"},
    )
    assert abs(east.listing.first_id - west.listing.first_id) >= 10**12


def test_reordering_changes_no_id(load):
    assert load(BASE + WEST + WEST_PORTS + EAST, "east").listing == load(BOTH, "east").listing


def test_a_class_may_name_its_partition(load):
    text = BASE + 'partition = "west"\n' + EAST + '[[partitions]]\nname = "west"\nnumber = 2\n' + WEST_PORTS
    west = load(text, "west")
    assert (west.partition.classes, west.listing.first_id) == (("ABC",), 2 * 10**12 + 1)


@pytest.mark.parametrize(
    ("text", "partition", "expected"),
    [
        (BOTH, None, "choose one with --partition: east, west"),
        (BOTH, "wset", "has no partition 'wset'; did you mean \"west\"?"),
        (BASE, "east", "has no [[partitions]]; leave out --partition"),
        (BASE + EAST, "east", "[[classes]] ABC partition: missing"),
        (BASE + EAST + WEST, "east", "west fix.port: partition east uses port 9878 too"),
        (BOTH.replace("mqtt://127.0.0.1", "embedded"), "east", "share one with [mqtt] broker"),
        (BOTH.replace('["ABC"]', '["ABC", "XYZ"]'), "east", "XYZ is on partition east too"),
        (BOTH.replace('["ABC"]', '["ABD"]'), "east", '"ABD" is not a class'),
        (BOTH.replace("classes = [", "number = 1\nclasses = ["), "east", "so ids would repeat"),
        (BOTH + "fix.prot = 1", "east", "[[partitions]] west fix prot: unknown key"),
        (BOTH + 'fix.host = "10.0.0.5"', "east", "password: missing"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_mistakes(load, text, partition, expected):
    with pytest.raises(UserError) as raised:
        load(text, partition)
    assert expected in str(raised.value)
