"""Whether a Redis is fit to be the only store."""

from redis import ResponseError

from messages.errors import InputError
from shopmesh.operations.health import FULL
from workers.runtime.database import Database

# Scripts with flags, and ACL selectors.
_OLDEST_MAJOR_VERSION = 7


def redis_warnings(db: Database) -> list[str]:
    """Refuses a server that cannot work, and describes the risks of one that can."""
    # INFO, since hosted servers often refuse CONFIG.
    warnings = [FULL] if db.is_full() else []
    try:
        info = db.redis.info()
    except ResponseError:
        return [
            *warnings,
            "this login may not use INFO, so check yourself that the server is Redis 7 or later, "
            "with maxmemory-policy noeviction and appendonly yes",
        ]
    version = str(info.get("redis_version", _OLDEST_MAJOR_VERSION))
    if int(version.partition(".")[0]) < _OLDEST_MAJOR_VERSION:
        raise InputError(f"this is Redis {version}; shopmesh needs Redis 7 or later, or Valkey")
    if info.get("cluster_enabled"):
        raise InputError("this Redis is in cluster mode, which Celery cannot use; use Sentinel")
    policy = info.get("maxmemory_policy", "noeviction")
    if policy != "noeviction":
        warnings.append(
            f"this Redis can evict keys when it is full (maxmemory-policy {policy}), and with "
            "them orders and reservations; set maxmemory-policy noeviction"
        )
    if not info.get("aof_enabled"):
        warnings.append(
            "this Redis does not persist each write (appendonly no), so a crash loses events "
            "and decisions; set appendonly yes"
        )
    if info.get("role") == "slave":
        warnings.append("this Redis is a read-only replica; nothing can be done until it is master")
    return warnings
