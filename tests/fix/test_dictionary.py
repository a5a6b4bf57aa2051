"""The table against the standard, and what is written from it."""

from xml.etree import ElementTree

import pytest

from gateway.fix.dialect.quickfix_xml import quickfix_xml
from gateway.fix.dialect.reference import reference_page
from gateway.fix.dialect.table import dictionary
from tests.support.process import ROOT, run_pimex
from tests.support.quickfix_client import dictionary_path


class Xml:
    """A QuickFIX dictionary."""

    def __init__(self, text):
        self.root = ElementTree.fromstring(text)
        self.fields = {int(field.get("number")): field for field in self.root.find("fields")}
        self.tags = {field.get("name"): tag for tag, field in self.fields.items()}
        self.components = {each.get("name"): each for each in self.root.findall("components/component")}
        self.messages = {each.get("msgtype"): each for each in self.root.find("messages")}

    def places(self, element, path=()):
        """Each field, after the count and first field of each group that it is in."""
        found = []
        for child in element:
            if child.tag == "component":
                found += self.places(self.components[child.get("name")], path)
                continue
            tag = self.tags[child.get("name")]
            found.append((*path, tag))
            if child.tag == "group":
                found += self.places(child, (*path, tag, self.places(child)[0][0]))
        return found


@pytest.fixture
def stock(version):
    return Xml(dictionary_path(version).read_text())


def test_every_standard_field_and_value_is_known(version, stock):
    table = dictionary(version)
    native = {tag: field for tag, field in table.fields.items() if field.native and tag < 1000}
    assert {tag: field.name for tag, field in native.items()} == {
        tag: name for name, tag in stock.tags.items()
    }
    assert table.standard_types == set(stock.messages)
    for tag, field in stock.fields.items():
        assert all(native[tag].valid.fullmatch(value.get("enum")) for value in field), tag


def test_each_message_has_every_standard_field_in_its_standard_place(version, stock):
    ours = Xml(quickfix_xml(version))
    borrowed = {"q", "s", "x", "AF", "AB", "AC", "As"} if version == "FIX.4.2" else {"As"}
    assert set(ours.messages) - set(stock.messages) == borrowed
    for msg_type in ours.messages.keys() - borrowed:
        missing = set(stock.places(stock.messages[msg_type])) - set(ours.places(ours.messages[msg_type]))
        assert not missing, msg_type


def test_the_reference_page_is_current():
    page = ROOT / "docs" / "fix-messages.md"
    assert page.read_text() == reference_page(), f"run: pimex dictionary --markdown --output {page}"


def test_the_command_prints_4_4_unless_told_otherwise(tmp_path):
    assert run_pimex("dictionary").stdout == quickfix_xml("FIX.4.4")
    assert run_pimex("dictionary", "--fix", "FIX.4.2", "--output", tmp_path / "ours.xml").stdout == ""
    assert (tmp_path / "ours.xml").read_text() == quickfix_xml("FIX.4.2")


def test_the_command_names_a_version_that_it_lacks():
    result = run_pimex("dictionary", "--fix", "5.0")
    assert (result.returncode, result.stderr) == (2, "pimex: --fix must be 4.2 or 4.4, not '5.0'\n")
