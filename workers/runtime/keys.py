"""The Redis keys, but for `messages.streams` and those of the ledger in `workers.ledger.keys`.

Text from users, such as a shop's id, only ever ends a key, so it cannot spell another key.
"""

from messages.streams import Streams


class Keys(Streams):
    def _state(self, name: str) -> str:
        return f"{self.prefix}:state:{name}"

    def _running(self, name: str) -> str:
        return self.running + name

    @property
    def all(self) -> str:
        """The start of every key."""
        return f"{self.prefix}:"

    @property
    def running(self) -> str:
        """The start of the keys that only running processes need, and that no backup holds."""
        return f"{self.prefix}:running:"

    @property
    def meta(self) -> str:
        """Hash. `format`: the version of everything under this prefix."""
        return self._state("meta")

    @property
    def counters(self) -> str:
        """Hash. Running totals for the metrics."""
        return self._state("counters")

    def risk(self, shop_id: str) -> str:
        """Hash. Which of the shop's jobs were reported at risk, and when it was last checked."""
        return self._state(f"risk:{shop_id}")

    def training(self, shop_id: str) -> str:
        """Hash. The shop's current model, and what is known of its retraining."""
        return self._state(f"training:{shop_id}")

    def model_cards(self, shop_id: str) -> str:
        """Hash. Model id to its scores and origin."""
        return self._state(f"model-cards:{shop_id}")

    def models(self, shop_id: str) -> str:
        """Hash. Model id to the model itself, which is never a pickle."""
        return self._state(f"models:{shop_id}")

    @property
    def designs(self) -> str:
        """Hash. Design job id to its state and progress."""
        return self._state("designs")

    @property
    def open_designs(self) -> str:
        """Set. The ids in `designs` that have not ended."""
        return self._state("open-designs")

    def design(self, design_id: str) -> str:
        """Hash. One design job's profile; its request and checkpoint, and then its result."""
        return self._state(f"design:{design_id}")

    @property
    def access(self) -> str:
        """Hash. Credential id to its `Credential`."""
        return self._state("access")

    @property
    def settings(self) -> str:
        """String. The settings of the latest `up`, as JSON."""
        return self._running("settings")

    @property
    def heartbeats(self) -> str:
        """Sorted set. `role host pid` of each worker, by when it was last alive."""
        return self._running("heartbeats")

    @property
    def unreadable(self) -> str:
        """Hash. An `Unreadable` for each damaged record that was met."""
        return self._running("unreadable")

    @property
    def unreadable_copies(self) -> str:
        """Stream. The `key`, `field` and `text` of the latest damaged records."""
        return self._state("unreadable")

    @property
    def console_url(self) -> str:
        """String. The address of the console that was started last."""
        return self._running("console")

    def login_code(self, digest: str) -> str:
        """Expiring string. A login link that has not been used."""
        return self._running(f"login:{digest}")

    def session(self, digest: str) -> str:
        """Expiring string. The id of the credential that a browser logged in with."""
        return self._running(f"session:{digest}")

    def upload(self, upload_id: str) -> str:
        """Expiring hash. `name` and `content` of an order file that awaits its routing."""
        return self._running(f"upload:{upload_id}")

    def lease(self, work: str) -> str:
        """Expiring string. Some worker is doing this work now."""
        return self._running(f"lease:{work}")

    def sent(self, work: str) -> str:
        """Expiring string. A task for this work was sent a moment ago."""
        return self._running(f"sent:{work}")

    def staging(self, name: str) -> str:
        """The start of the expiring copies that a backup or a restore works on."""
        return self._running(f"staging:{name}:")

    @property
    def celery(self) -> str:
        """The start of Celery's own keys. A queue is the list that adds its name."""
        return self._running("celery:")
