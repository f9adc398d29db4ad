"""The groups, such as counties or owners, that have limits on their spending."""

from __future__ import annotations

from typing import NamedTuple

from fishnet.errors import refusal
from fishnet.io.cells import folded
from fishnet.io.readers.source import Source
from fishnet.model.forest import Bools, Ints

EVERY_OTHER, BLANK_GROUP = "*", "(blank)"


class Group(NamedTuple):
    name: str  #: with its column before it, if there are several
    members: Bools
    column: str


class Groups:
    """`rows` are the rows of `barriers`, in the tree's order."""

    def __init__(self, barriers: Source, rows: Ints, group_by: str) -> None:
        self._barriers = barriers
        names = (
            [group_by] if barriers.find(group_by, cut_short=False) else [name.strip() for name in group_by.split(",")]
        )
        self._as_given = {barriers.require(name, "group_by"): name for name in names}
        #: Per column, its groups by their names as those are compared.
        self._groups: dict[str, dict[str, Group]] = {}
        for column, given in self._as_given.items():
            values = barriers.shown(column).iloc[rows]
            keys, before = values.map(folded), f"{given}:" * (len(self._as_given) > 1)
            self._groups[column] = {
                key: Group(before + (name or BLANK_GROUP), (keys == key).to_numpy(), column)
                for key, name in sorted(dict(zip(keys, values, strict=True)).items())
            }

    @property
    def all(self) -> list[Group]:
        return [group for own in self._groups.values() for group in own.values()]

    def with_limits(self, stated: dict[str, float], option: str) -> list[tuple[Group, float]]:
        places = {name: self._places(name) for name in stated}
        if unknown := [name for name, own in places.items() if not own]:
            columns, groups = [f"'{name}'" for name in self._as_given.values()], sorted(own.name for own in self.all)
            raise refusal("unknown_group", option=option, unknown=unknown, columns=columns, groups=groups)
        for name, own in places.items():
            if len(own) > 1:
                columns = [self._as_given[column] for column, _ in own]
                raise refusal(
                    "group_in_several", option=option, name=name, columns=columns, example=f"{columns[0]}:{name}"
                )
        values = {own[0]: stated[name] for name, own in places.items()}
        return [
            (group, limit)
            for column, groups in self._groups.items()
            for key, group in groups.items()
            if (limit := values.get((column, key), values.get((column, EVERY_OTHER)))) is not None
        ]

    def _places(self, name: str) -> list[tuple[str, str]]:
        """The columns and keys that GROUP or COLUMN:GROUP may mean."""
        before, _, rest = name.partition(":")
        asked = [(column, rest.strip()) for column, given in self._as_given.items() if folded(given) == folded(before)]
        for tried in ([(column, name) for column in self._groups], asked * (":" in name)):
            keyed = [(column, folded(self._barriers.labels.get(column, {}).get(own, own))) for column, own in tried]
            if found := [(column, key) for column, key in keyed if key == EVERY_OTHER or key in self._groups[column]]:
                return found
        return []
