"""The rules for the clauses that both languages have."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from hdc_server.core.enums import InsertMode
from hdc_server.core.errors import InvalidArgumentError, brief
from hdc_server.language.clauses import Clause, Filter, OrderBy, Page, Project, SortKey
from hdc_server.language.expressions import Expression, Item, Name, WithProperties
from hdc_server.language.lowering.expressions import ExpressionLowering


class ClauseLowering(ExpressionLowering):
    _NULL_IS_LARGEST: ClassVar[bool]

    def unaliased_item(self, value: Expression) -> Item:
        named = value.base if isinstance(value, WithProperties) else value
        return Item(value, named.name if isinstance(named, Name) else self._source())

    def item(self, item: Item, alias: str | None) -> Item:
        return item if alias is None else Item(item.value, alias)

    def items(self, *items: Item) -> tuple[Item, ...]:
        names: set[str] = set()
        for item in items:
            if item.name in names:
                raise InvalidArgumentError(
                    f"two items are named {brief(item.name)}; give one another name with AS"
                )
            names.add(item.name)
        return items

    def filter(self, condition: Expression) -> Clause:
        return Filter(condition)

    def order_by(self, *keys: SortKey) -> OrderBy:
        return OrderBy(keys)

    def sort_key(self, value: Expression, order: str | None, nulls_first: bool | None) -> SortKey:
        descending = order is not None and order.lower().startswith("desc")
        if nulls_first is None:
            nulls_first = descending and self._NULL_IS_LARGEST
        return SortKey(value, descending, nulls_first)

    def skip(self, count: int) -> Page:
        return Page(skip=count)

    def limit(self, count: int | None) -> Page:
        return Page(limit=count)

    def negative_bound(self, count: int) -> None:
        if count != 1:
            raise InvalidArgumentError(f"a limit must be -1, for all, or more; not -{count}")

    def return_clause(
        self,
        distinct: bool | None,
        items: tuple[Item, ...] | None,
        group_by: tuple[Item, ...] | None,
    ) -> Project:
        return Project(
            items or (),
            returns=True,
            star=items is None,
            distinct=bool(distinct),
            group_by=group_by or (),
        )

    def returned(
        self, project: Project, order: OrderBy | None, skip: Page | None, limit: Page | None
    ) -> Project:
        names = self._aliases if project.star else (item.name for item in project.items)
        self._returned = frozenset(names)
        page = Page(skip.skip if skip else 0, limit.limit if limit else None)
        return replace(
            project, order_by=order.keys if order else (), page=None if page == Page() else page
        )

    def inserting(self) -> InsertMode:
        return InsertMode.INSERT

    def overwriting(self) -> InsertMode:
        return InsertMode.OVERWRITE

    def upserting(self) -> InsertMode:
        return InsertMode.UPSERT
