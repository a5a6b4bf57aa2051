"""Results as JUnit XML: a suite for the list, and a case for each check."""

from collections import Counter
from xml.etree import ElementTree

from gateway.certify.results import Result
from gateway.reports.formats import printable


def junit_xml(name: str, results: list[Result]) -> bytes:
    name, counts = printable(name), Counter(result.outcome for result in results)
    totals = {
        "tests": str(len(results)),
        "failures": str(counts["failed"]),
        "errors": "0",
        "time": f"{sum(result.seconds for result in results):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name=name, skipped=str(counts["not run"]))
    for result in results:
        named = {"classname": f"certify.{name}", "name": printable(result.title)}
        case = ElementTree.SubElement(suite, "testcase", named, time=f"{result.seconds:.3f}")
        if result.outcome == "failed":
            failure = ElementTree.SubElement(case, "failure", message=printable(result.problem))
            failure.text = "\n".join(map(printable, (result.problem, result.where, *result.messages)))
        elif result.outcome == "not run":
            ElementTree.SubElement(case, "skipped", message="the run ended before this check")
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"
