import airbed
from tests.support import ROOT

EXAMPLE = ROOT / "examples" / "allocation.toml"


def test_it_follows_the_circle_and_logs_the_wear():
    run = airbed.run(EXAMPLE, {"flight.settle_s": 2.0, "flight.score_after_s": 8.0}, duration_s=15)
    assert run.metrics["max_error_m"] < 0.001
    worn_s = run.arrays["most_worn_s"][1300]
    assert run.metrics["valve_open_s"] / 8 < worn_s < run.metrics["valve_open_s"]
