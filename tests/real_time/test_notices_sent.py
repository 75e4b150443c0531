"""Published alerts and warnings reach the alarm channel once, and a correction cancels them."""

from tests.market.markets import ONE_BUS, PLAIN, demand, units
from tests.support.cases import DAY, series, write_case
from twosettle import alarms
from twosettle.operations.job import Job
from twosettle.operations.running import run_stage
from twosettle.stages import STAGES


def test_an_alert_is_sent_once_and_cancelled_when_the_forecast_falls(tmp_path):
    job = Job(tmp_path / "case", tmp_path / "workspace", DAY.date)

    def commit(peak_mw):
        forecast = series("pnode,mw", lambda hour: [f"A,{peak_mw if hour == 17 else 50}"])
        tables = units("G,A,0,100,20") | {"bids": demand(50), "load_forecast": forecast}
        write_case(tmp_path / "case", PLAIN, buses=ONE_BUS, **tables)
        for stage in ("clear", "commit"):
            run_stage(job, STAGES[stage])
        return [said.text for said in alarms.history(job.workspace_folder)[::-1]]

    alert = (
        "Maximum generation alert for RTO from 2024-07-10T17:00-04:00 to 2024-07-10T18:00-04:00: "
        "10.0 MW may be needed beyond economic maximums at 2024-07-10T17:00-04:00."
    )
    assert commit(110) == commit(110) == [f"NOTICE 2024-07-10 commit: {alert}"]
    assert commit(90)[1:] == [f"NOTICE 2024-07-10 commit: Cancelled by a correction: {alert}"]
