from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from agent.cli.frame import JsonFlag, report


def command(
    profile: Annotated[Path, Argument(help="The survey's profile, with the corrections as they should have been.")],
    survey: Annotated[Path | None, Option(help="The survey's folder. Default: the one that the profile names.")] = None,
    vehicle: Annotated[str | None, Option(help="At a fleet's base: whose readings this profile describes.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Say what would change, and change nothing.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Correct a stored survey again: latency, offsets, draft, sound speed, water level. Raw readings stay."""
    from agent.profile import load_profile
    from agent.survey.ingest.recorrection import correct_again
    from agent.survey.mapping.snapshot import FILE_NAME
    from agent.survey.record.store import Store

    settings = load_profile(profile)
    folder = survey or settings.survey.folder
    with Store(folder) as store:
        figures = correct_again(store, settings.sensors, settings.water_level, vehicle, write=not dry_run)
    if figures["changed"] and not dry_run:
        store.path.with_name(FILE_NAME).unlink(missing_ok=True)  # the page's map, made of the old values
    if as_json:
        report(figures, as_json)
        return
    for name, counts in figures.items():
        if isinstance(counts, dict):
            figures[name] = ", ".join(f"{count} {what}" for what, count in counts.items()) or "none"
    report(figures, as_json)
    if figures["changed"] and not dry_run:
        print(f"Make the maps again with: leadline export {folder}")
