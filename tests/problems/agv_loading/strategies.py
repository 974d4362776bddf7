"""Hypothesis strategies for AGV-loading instances, with edge cases that the generator never samples."""

from hypothesis import strategies as st


def ship(containers, travel, agvs, yard_cranes, block_travel=0):
    """Build an instance from (crane, block, quay time, yard time) rows.

    `travel` needs a full row for each crane, whose id must begin with QC.
    """
    cranes = [place for place in travel if place.startswith("QC")]
    fields = ("crane", "block", "quay_time", "yard_time")
    return {
        "format": 1,
        "problem": "agv_loading",
        "name": "ship",
        "cranes": cranes,
        "blocks": list(travel[cranes[0]]),
        "block_travel": block_travel,
        "agvs": agvs,
        "yard_cranes": yard_cranes,
        "travel": travel,
        "containers": [{"id": f"c{n}", **dict(zip(fields, row, strict=True))} for n, row in enumerate(containers)],
    }


@st.composite
def ships(draw, most_containers, most_machines):
    """Sample an instance in which travel times may be 0 and machines may be idle."""
    count = st.integers(1, most_machines)
    cranes, blocks = ([f"{kind}{index}" for index in range(draw(count))] for kind in ("QC", "B"))
    time, handling = st.sampled_from([0, 0, 1, 4, 9, 25, 70]), st.integers(1, 30)
    travel = {crane: {block: draw(time) for block in blocks} for crane in cranes}
    if draw(st.booleans()):
        travel |= {block: {crane: travel[crane][block] for crane in cranes} for block in blocks}
    row = st.tuples(st.sampled_from(cranes), st.sampled_from(blocks), handling, handling)
    containers = [draw(row) for _ in range(most_containers - draw(st.integers(0, most_containers - 1)))]
    return ship(containers, travel, draw(count), draw(count), draw(time))
