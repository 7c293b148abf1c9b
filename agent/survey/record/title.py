"""What a survey is called, and the day that it stands for."""

from datetime import UTC, datetime

from agent.survey.record.store import Store

_S_A_DEGREE = 240.0


def survey_name(store: Store) -> str:
    return str(store.meta("name") or store.path.resolve().parent.name)


def survey_date(store: Store) -> str | None:
    """The day that it began, by the GPS and the sun: the computer knows neither the time nor the zone."""
    begun = next((event for _, event in store.events() if event.name == "begun"), None)
    sample = store.first_dated(begun.time_s) if begun else None
    if sample is None or sample.utc_s is None:
        return None
    return datetime.fromtimestamp(sample.utc_s + _S_A_DEGREE * (sample.lon or 0.0), UTC).date().isoformat()
