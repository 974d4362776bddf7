"""Writes BAPLIE files for the tests."""

from typing import NamedTuple

IDENTIFIERS = {"1.5": "1:911:UN:SMDG15", "2.0": "D:95B:UN:SMDG20", "2.2": "D:95B:UN:SMDG22", "3.1": "D:13B:UN:SMDG31"}


class Box(NamedTuple):
    cell: str
    bound_for: str = "NLRTM"
    number: str = ""
    loaded_at: str = "SGSIN"


def message(boxes, version="2.2", code="ZZZZ1", name="EXAMPLE ONE"):
    """The segments from UNH to UNT, without their ends."""
    ship = f"{code}:103::{name}"
    transport = f"TDT+20+001++{ship}++ZZZ:172:20" if version == "1.5" else f"TDT+20+001+++ZZZ:172:20+++{ship}"
    lines = [f"UNH+1+BAPLIE:{IDENTIFIERS[version]}", "BGM++1+9", transport, "LOC+5+SGSIN", "LOC+61+GBFXT"]
    lines += ["UNS+D"] * (version == "3.1")
    loading, discharge = (6, 12) if version == "1.5" else (9, 11)
    for box in boxes:
        ports = [f"LOC+{loading}+{box.loaded_at}", f"LOC+{discharge}+{box.bound_for}", "LOC+76+DEHAM", "LOC+83+BEANR"]
        if version == "3.1":
            lines += [f"LOC+147+{box.cell}:9711:5", f"EQD+CN+{box.number}:6346:5+45G1:6346:5+++5", *ports, "CNT+8:1"]
        else:
            lines += [f"LOC+147+{box.cell}::5", "MEA+WT++KGM:8000", *ports, f"EQD+CN+{box.number}+45G1+++5"]
    return [*lines, f"UNT+{len(lines) + 1}+1"]


def interchange(*messages, between="\n"):
    lines = ["UNB+UNOA:2+SENDER+RECEIVER+250301:0800+1", *(line for one in messages for line in one), "UNZ+1+1"]
    return "".join(f"{line}'{between}" for line in lines)


def plan(boxes, version="2.2", between="\n", **ship):
    return interchange(message(boxes, version, **ship), between=between)
