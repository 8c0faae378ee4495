"""Whether a Redis is fit to be the only store."""

from messages.errors import InputError
from workers.runtime.database import Database

# Scripts with flags, and ACL selectors.
_OLDEST_MAJOR_VERSION = 7


def redis_warnings(db: Database) -> list[str]:
    """Refuses a server that cannot work, and describes the risks of one that can."""
    # INFO, since hosted servers often refuse CONFIG.
    info = db.redis.info()
    version = str(info.get("redis_version", _OLDEST_MAJOR_VERSION))
    if int(version.partition(".")[0]) < _OLDEST_MAJOR_VERSION:
        raise InputError(f"this is Redis {version}; shopmesh needs Redis 7 or later, or Valkey")
    if info.get("cluster_enabled"):
        raise InputError("this Redis is in cluster mode, which Celery cannot use; use Sentinel")
    warnings = []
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
    if 0 < info.get("maxmemory", 0) < info["used_memory"]:
        warnings.append("this Redis is full, so it refuses events; raise its maxmemory")
    if info.get("role") == "slave":
        warnings.append("this Redis is a read-only replica; nothing can be done until it is master")
    return warnings
