"""Every migration of a checkpoint's parts.

To change what a class stores, append a function to its tag's list in the module of its area. A part's version is 1
plus the length of that list. A migration imports none of the code that it migrates to, for that code will change again.
"""

from mot.storage.migrations import analytics, paper, single, tracking
from mot.storage.migrations.part import Migration, Part

_MIGRATIONS: dict[str, list[Migration]] = (
    tracking.MIGRATIONS | paper.MIGRATIONS | single.MIGRATIONS | analytics.MIGRATIONS
)


def newest_version(tag: str) -> int:
    return 1 + len(_MIGRATIONS.get(tag, ()))


def upgraded(part: Part) -> Part:
    """`part` itself, brought to its newest version. The parts inside it are left for their own turn."""
    for migrate in _MIGRATIONS.get(part.tag, [])[part.version - 1 :]:
        migrate(part.fields)
        part.version += 1
    return part
