"""The rules of CCSDS 502.0 that none of the readers enforces."""

import re
from xml.etree import ElementTree

HEADER = ["CREATION_DATE", "ORIGINATOR"]
METADATA = [
    *("OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"),
    *("START_TIME", "STOP_TIME", "INTERPOLATION", "INTERPOLATION_DEGREE"),
]


def check_layout(text: str, version: str, encoding: str) -> None:
    for line in text.split("\n"):
        assert re.fullmatch("[ -~]{0,254}", line), f"too long, or not printable ASCII: {line!r}"
    for whole, fraction in re.findall(r"[ >\n-](\d+)\.(\d+)", text):
        assert len((whole + fraction).lstrip("0")) <= 16, f"too many digits: {whole}.{fraction}"
    (check_kvn if encoding == "kvn" else check_xml)(text, version)


def check_kvn(text: str, version: str) -> None:
    def values(keys: list[str]) -> str:
        return "".join(rf"{key} = \S.*\n" for key in keys)

    comments, time = r"(COMMENT .*\n)*", r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d+"
    number = r"-?\d+\.\d+(e[-+]\d+)?"
    triangle = "".join(rf"{number}( {number}){{{row}}}\n" for row in range(6))
    grammar = (
        rf"CCSDS_OEM_VERS = {version}\n{comments}{values(HEADER)}"
        rf"META_START\n{comments}{values(METADATA)}META_STOP\n{comments}"
        rf"({time}( {number}){{6}}\n)+"
        rf"(COVARIANCE_START\n{comments}"
        rf"(EPOCH = {time}\nCOV_REF_FRAME = \w+\n{triangle})+COVARIANCE_STOP\n)?"
    )
    assert re.fullmatch(grammar, re.sub("\n+", "\n", text)), "a key, comment or row is out of place"


def check_xml(text: str, version: str) -> None:
    root = ElementTree.fromstring(text)
    assert (root.tag, root.get("id"), root.get("version")) == ("oem", "CCSDS_OEM_VERS", version)
    for path, grammar in [
        ("header", "(COMMENT )*" + " ".join(HEADER)),
        ("body/segment/metadata", "(COMMENT )*" + " ".join(METADATA)),
        ("body/segment/data", "(COMMENT )*stateVector( stateVector)*( covarianceMatrix)*"),
    ]:
        tags = " ".join(child.tag for child in root.findall(f"{path}/*"))
        assert re.fullmatch(grammar, tags), f"an element of {path} is out of place"
    assert all(len(element) or element.text for element in root.iter()), "a value is empty"
