"""The daemon as a process: its signals, its page and its end."""

import signal
from contextlib import ExitStack

from agent.daemon.loop import Daemon
from agent.daemon.startup import open_survey, stopped_by_signals
from agent.errors import InputError
from agent.logs import configure_logs
from agent.profile import Profile
from agent.runtime.watchdog import Watchdog


def run_daemon(profile: Profile) -> None:
    """SIGTERM and SIGINT write the results and stop. SIGUSR1 starts the survey, or hands control back."""
    configure_logs()
    watchdog = Watchdog()
    with open_survey(profile) as store, ExitStack() as stack:
        daemon = Daemon(profile, store, watchdog)
        stack.enter_context(stopped_by_signals(lambda: setattr(daemon, "stopping", True)))
        signal.signal(signal.SIGUSR1, lambda *_: daemon.carry_on())
        if profile.fleet:
            from agent.fleet.vehicle.member import Member

            daemon.replanner.relay = stack.enter_context(Member(profile, daemon, store))
        if profile.web.enabled:
            from agent.web import Page

            page = Page(profile.web, profile.survey.folder, daemon.orders)
            try:
                daemon.logbook.show("page", page.start())
                stack.callback(page.stop)
            except InputError as error:  # a vehicle out on the water needs its daemon more than its page
                daemon.logbook.alarm("page", f"No live page: {error}")
        daemon.run()
