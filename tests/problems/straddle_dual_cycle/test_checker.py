import pytest

import terminal_gym as tg
from support import broken_rule, changed, example

INSTANCE, RESULT = example("straddle-8-containers")


def altered(job, stage, **fields):
    """Return the example's result with these fields of one operation changed."""
    operations = [
        operation | fields if (operation["job"], operation["stage"]) == (job, stage) else operation
        for operation in RESULT["operations"]
    ]
    return RESULT | {"operations": operations}


@pytest.mark.parametrize(
    ("result", "rule", "detail"),
    [
        (altered("C1", "quay", start=-1, end=106), "start", '"C1" on "QC1" (-1 to 106)'),
        (altered("C1", "quay", resource="QC2"), "crane", 'belongs to "QC1"'),
        (altered("C4", "quay", start=331), "duration", "must last 47"),
        (altered("C5", "quay", start=248, end=380), "sequence", '"C3" on "QC1" (180 to 249) must end before "C5"'),
        (altered("C1", "carrier", start=106), "handover", 'import "C1" on "SC1" (106 to 175)'),
        (altered("C3", "quay", start=179, end=248), "handover", 'export "C3" on "QC1" (179 to 248)'),
        (altered("C6", "carrier", start=216, end=378), "buffer", '"C6" enters the buffer of "QC2" at 378, but "C4"'),
        (altered("C8", "carrier", start=250, end=378), "buffer", '"C6" leaves it only at 379'),
        (altered("C4", "quay", start=157, end=204), "buffer", '"C2" leaves it only at 205'),
        (altered("C7", "carrier", location="S4"), "slot", 'both go to "S4"'),
        (altered("C7", "carrier", location="E1"), "slot", 'not "E1"'),
        (altered("C7", "carrier", location=["S2"]), "slot", "needs a location from slots"),
        (changed(RESULT, "operations/8/location", ...), "slot", "not null"),
        (altered("C3", "carrier", location="E2"), "location", 'comes from "E1"'),
        (altered("C7", "carrier", end=697), "loaded_travel", '116 from "QC1" to "S2"'),
        (altered("C7", "carrier", start=581), "empty_travel", '113 from "S4" to "QC1"'),
        (altered("C8", "carrier", resource="SC3"), "empty_travel", "overlap on one carrier"),
        (altered("C8", "carrier", resource="SC4"), "coverage", '"SC4"'),
        (changed(RESULT, "operations/14", ...), "coverage", '"C7" is missing its carrier operation'),
        (RESULT | {"objective": 698}, "objective", "gives 544"),
        (RESULT | {"cycle": "single"}, "sequence", '"C7" on "QC1" (381 to 544) must end before "C3"'),
    ],
)
def test_each_broken_rule_is_named(result, rule, detail):
    error = broken_rule(INSTANCE, result)
    assert error.rule == rule
    assert detail in error.detail


def test_a_carrier_cannot_swap_an_export_for_the_import_in_the_buffer():
    # SC2 would set C6 down at 379 and lift C4 in the same instant, which every other rule allows.
    carriers = {"C1": "SC1", "C2": "SC3", "C3": "SC4", "C4": "SC2", "C5": "SC5", "C6": "SC2", "C7": "SC6", "C8": "SC7"}
    operations = [
        operation | {"resource": carriers[operation["job"]]} if operation["stage"] == "carrier" else operation
        for operation in RESULT["operations"]
    ]
    error = broken_rule(INSTANCE | {"carriers": 7}, RESULT | {"operations": operations})
    assert error.rule == "carrier_order"
    assert '"C6" on "SC2" (217 to 379) comes before "C4"' in error.detail


def test_needless_waiting_and_any_order_of_operations_are_valid():
    result = altered("C7", "carrier", start=600, end=900)
    tg.check(INSTANCE, result | {"operations": result["operations"][::-1]})
    tg.check(INSTANCE, changed(RESULT, "operations/10/location", ...))


def test_a_number_names_the_slot_with_that_text():
    travel = {
        origin.replace("S7", "7"): {other.replace("S7", "7"): time for other, time in row.items()}
        for origin, row in INSTANCE["travel"].items()
    }
    tg.check(changed(INSTANCE, "slots/6", 7) | {"travel": travel}, altered("C2", "carrier", location=7))


def test_metrics_of_the_example():
    from terminal_gym.problems.straddle_dual_cycle.metrics import metrics

    values = metrics(tg.read(INSTANCE), tg.Result.from_dict(RESULT))
    assert values["quay_utilisation"] == round(794 / (2 * 544), 4)
    assert values["crane_waiting"] == 2 * 544 - 794
    # SC1: S1 to E3. SC2: QC1 to QC2, S7 to QC2, and from S4 until the ship is done. SC3: QC2 to QC1.
    assert values["empty_travel"] == 37 + 25 + 87 + (544 - 469) + 25
    assert values["dual_cycles"] == 1
