"""The Redis keys, but for `messages.streams` and those of the ledger in `workers.ledger.keys`.

Text from users, such as a shop's id, only ever ends a key, so it cannot spell another key.
"""

from collections.abc import Callable
from dataclasses import dataclass

from messages.streams import Streams


@dataclass(frozen=True)
class Key:
    """An attribute that gives this name under the system's prefix."""

    name: str

    def __get__(self, keys: Streams, _owner: type) -> str:
        return f"{keys.prefix}:{self.name}"


@dataclass(frozen=True)
class KeyForEach:
    """A method that gives the key for an id, which takes the place of `{}` in the name."""

    name: str

    def __get__(self, keys: Streams, _owner: type) -> Callable[[str | int], str]:
        return lambda own_id: f"{keys.prefix}:{self.name.format(own_id)}"


class Keys(Streams):
    all = Key("")
    """The start of every key."""
    running = Key("running:")
    """The start of the keys that only running processes need, and that no backup holds."""
    meta = Key("state:meta")
    """Hash. `format`: the version of everything under this prefix."""
    counters = Key("state:counters")
    """Hash. Running totals for the metrics."""
    notices = Key("state:notices")
    """Hash. A kind and a shop to their notices that stand, and those that were dismissed."""
    exports = Key("state:exports")
    """Hash. Shop id to the `LastExport` that was applied to it."""
    mappings = Key("state:mappings")
    """Hash. The digest of a file's headers to the mapping that the console saved for them."""
    risk = KeyForEach("state:risk:{}")
    """Hash. Which of the shop's jobs were reported at risk, and when it was last checked."""
    forecasts = KeyForEach("state:forecasts:{}")
    """Hash. Id of each job that the shop holds to its `CurrentForecast`, as of that check."""
    training = KeyForEach("state:training:{}")
    """Hash. The shop's current model, and what is known of its retraining."""
    reporting = KeyForEach("state:reporting:{}")
    """Hash. The shop's silences, and the habits that were found in its reports."""
    model_cards = KeyForEach("state:model-cards:{}")
    """Hash. Model id to its scores and origin."""
    models = KeyForEach("state:models:{}")
    """Hash. Model id to the model itself, which is never a pickle."""
    designs = Key("state:designs")
    """Hash. Design job id to its state and progress."""
    open_designs = Key("state:open-designs")
    """Set. The ids in `designs` that have not ended."""
    design = KeyForEach("state:design:{}")
    """Hash. One design job's profile; its request and checkpoint, and then its result."""
    what_ifs = Key("state:what-ifs")
    """Hash. What-if id to its state."""
    open_what_ifs = Key("state:open-what-ifs")
    """Set. The ids in `what_ifs` that have not ended."""
    what_if = KeyForEach("state:what-if:{}")
    """Hash. One what-if's two profiles, and then its result."""
    access = Key("state:access")
    """Hash. Credential id to its `Credential`."""
    webhooks = Key("state:webhooks")
    """Hash. Webhook id to its `Endpoint`."""
    settings = Key("running:settings")
    """String. The settings of the latest `up`, as JSON."""
    heartbeats = Key("running:heartbeats")
    """Sorted set. `role host pid` of each worker, by when it was last alive."""
    unreadable = Key("running:unreadable")
    """Hash. An `Unreadable` for each damaged record that was met."""
    unreadable_copies = Key("state:unreadable")
    """Stream. The `key`, `field` and `text` of the latest damaged records."""
    console_url = Key("running:console")
    """String. The address of the console that was started last."""
    login_code = KeyForEach("running:login:{}")
    """Expiring string. A login link that has not been used."""
    session = KeyForEach("running:session:{}")
    """Expiring string. The id of the credential that a browser logged in with."""
    upload = KeyForEach("running:upload:{}")
    """Expiring hash. An order file, and how to read it, while it awaits its routing."""
    lease = KeyForEach("running:lease:{}")
    """Expiring string. Some worker is doing this work now."""
    sent = KeyForEach("running:sent:{}")
    """Expiring string. A task for this work was sent a moment ago."""
    staging = KeyForEach("running:staging:{}:")
    """The start of the expiring copies that a restore works on."""
    backup_mark = Key("running:backup")
    """Expiring string. A backup is being read; while it begins with `holding`, commits wait."""
    backup_changes = Key("running:backup-changes")
    """Expiring set. The keys, or keys and fields, that changed while a backup was read."""
    tap = KeyForEach("running:tap:{}")
    """Expiring hash. What a tap on the floor's page did, or which was a shop's latest."""
    receipt = KeyForEach("running:receipt:{}")
    """Expiring string. This commit was made, so it is not made again if it is sent again."""
    celery = Key("running:celery:")
    """The start of Celery's own keys. A queue is the list that adds its name."""
