"""The dialect as a QuickFIX data dictionary. Parts are spelt out, since FIX 4.2 has no components."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gateway.fix.dialect.table import Layout, dictionary


def quickfix_xml(version: str) -> str:
    table = dictionary(version)
    kind, major, minor = table.version.split(".")
    root = Element("fix", type=kind, major=major, minor=minor, servicepack="0")
    _add_layout(SubElement(root, "header"), table.header)
    messages = SubElement(root, "messages")
    for message in table.messages.values():
        category = "admin" if message.direction == "session" else "app"
        element = SubElement(messages, "message", name=message.name, msgtype=message.type, msgcat=category)
        _add_layout(element, message.body)
    _add_layout(SubElement(root, "trailer"), table.trailer)
    SubElement(root, "components")
    fields = SubElement(root, "fields")
    for field in table.fields_in_use():
        element = SubElement(fields, "field", number=str(field.tag), name=field.name, type=field.type)
        for value, meaning in field.values.items():
            SubElement(element, "value", enum=value, description=meaning.upper())
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def _add_layout(parent: Element, layout: Layout) -> None:
    for tag, field in layout.fields.items():
        required = "Y" if tag in layout.required else "N"
        element = SubElement(
            parent, "group" if tag in layout.groups else "field", name=field.name, required=required
        )
        if tag in layout.groups:
            _add_layout(element, layout.groups[tag])
