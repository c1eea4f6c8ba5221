"""Where the packages are joined: kinds of run, scheduled work and hooks. Routers are listed in app.py."""

from macrofan_server.config import Config
from macrofan_server.idempotency.middleware import OLD_KEYS
from macrofan_server.operations import retention
from macrofan_server.rounds import service as rounds
from macrofan_server.runs import queue
from macrofan_server.runs.broker import RedisDelivery
from macrofan_server.runs.kinds import STUDY_KINDS
from macrofan_server.schedules import service as schedules
from macrofan_server.service import Service, Tick, Wiring
from macrofan_server.sources.checks import CHECKERS
from macrofan_server.tracker import service as tracker
from macrofan_server.webhooks.events import announce_run
from macrofan_server.webhooks.sending import OLD_MESSAGES, SENDERS

WIRING = Wiring(
    kinds={
        **STUDY_KINDS,
        "forecast": tracker.FORECAST,
        "changes": rounds.CHANGES,
    },
    ticks=[
        queue.SWEEP,
        rounds.ORPHANED_COMPARISONS,
        *CHECKERS,
        schedules.SCHEDULER,
        *SENDERS,
        OLD_MESSAGES,
        OLD_KEYS,
        Tick("clean-up", 600, retention.clean_up),
    ],
    vintages_added=[schedules.note_vintages],
    run_ended=[announce_run],
)


def open_service(config: Config) -> Service:
    service = Service(config, WIRING)
    if config.broker_url is not None:
        service.delivery = RedisDelivery(config.broker_url.get_secret_value())
    return service
