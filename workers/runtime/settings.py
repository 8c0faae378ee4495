"""The settings. Each is an environment variable `SHOPMESH_<NAME>`, and has a flag."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from platformdirs import user_data_path
from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from messages import limits
from messages.errors import InputError
from messages.streams import DEFAULT_PREFIX

ENVIRONMENT_PREFIX = "SHOPMESH_"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=ENVIRONMENT_PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    redis_url: str | None = Field(None, repr=False)
    data: Path = Field(default_factory=lambda: user_data_path("shopmesh"))
    # Without a colon, one system's keys can never be those of another.
    prefix: str = Field(DEFAULT_PREFIX, pattern=r"^[A-Za-z0-9_.-]{1,64}$")

    web_host: str = "127.0.0.1"
    web_port: int = Field(8700, ge=0, le=65535)
    web_url: str | None = None

    batch_size: int = Field(100, ge=0, le=limits.ORDERS_IN_BATCH)
    batch_seconds: float = Field(60, ge=0)
    reservation_days: float = Field(7, gt=0, le=3660)
    stale_days: float = Field(30, gt=0, le=3660)
    silent_days: float = Field(3, ge=0, le=3660)

    method: Literal["default", "paper", "greedy", "greedy+ls", "cheapest"] = "default"
    late_penalty: float = Field(0, ge=0, le=limits.MONEY)
    min_chance: float = Field(0.5, ge=0, le=1)
    waiting_cost: float = Field(0.02, ge=0, le=1)

    private_inboxes: bool = False

    retrain_jobs: int = Field(100, ge=0)
    retrain_hours: float = Field(24, ge=0)

    keep_events: int = Field(100_000, ge=1)
    keep_jobs: int = Field(10_000, ge=1)
    keep_decisions: int = Field(200_000, ge=1)

    @classmethod
    def load(cls, **flags: Any) -> Self:
        """Reads the settings from the environment. A flag that is not None takes precedence."""
        try:
            return cls(**{name: value for name, value in flags.items() if value is not None})
        except ValidationError as error:
            fault = error.errors()[0]
            name = str(fault["loc"][0])
            raise InputError(
                f"{ENVIRONMENT_PREFIX}{name.upper()} or --{name.replace('_', '-')}: "
                f"{fault['msg']} (got {fault['input']!r})"
            ) from None

    def with_defaults(self, values: Mapping[str, Any]) -> Self:
        """A copy that takes from `values` each setting that no flag or variable gave."""
        unset = type(self).model_fields.keys() - self.model_fields_set
        return self.model_copy(update={name: values[name] for name in unset & values.keys()})

    def shared(self) -> dict[str, Any]:
        """The settings that every process of one system should agree on."""
        own = {"redis_url", "data", "prefix", "web_host", "web_port", "web_url"}
        return self.model_dump(exclude=own)

    def as_environment(self) -> dict[str, str]:
        """Variables for a child process. Unlike arguments, other users cannot read them."""
        values = self.model_dump(exclude_none=True)
        return {f"{ENVIRONMENT_PREFIX}{name.upper()}": str(v) for name, v in values.items()}
