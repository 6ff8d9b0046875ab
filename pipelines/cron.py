"""Checks `[report] schedule` with the parser that will run it."""

from spatial_ops.findings import refusal
from spatial_ops.settings import SETTINGS_FILE, Report


def checked_schedule(settings: Report) -> str:
    line = settings.schedule
    if line == Report().schedule:
        return line
    import dagster as dg  # Here, so that `rezone check` seldom waits for it.

    try:
        dg.ScheduleDefinition(cron_schedule=line, job_name="any")
    except dg.DagsterInvalidDefinitionError:
        remedy = 'Give minute, hour, day, month and weekday, such as "0 6 * * 1" for Mondays at 06:00 UTC.'
        raise refusal(SETTINGS_FILE, "[report] schedule", f'"{line}" is no cron line', remedy) from None
    return line
