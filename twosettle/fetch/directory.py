"""Looks pnodes up in PJM's directory: the id of a name, and the type of an id."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cached_property

from twosettle.fetch.feeds import DIRECTORY, in_lots
from twosettle.fetch.service import Item, Service
from twosettle.fetch.shelf import Shelf, items_in, pages_in
from twosettle.inputs.pnode_names import folded as folded


def _ids_by_name(items: Iterable[Item]) -> dict[str, set[str]]:
    found = defaultdict(set)
    for item in items:
        found[folded(str(item.get("pnode_name")))].add(str(item.get("pnode_id")))
    return found


class Directory:
    def __init__(self, service: Service, shelf: Shelf) -> None:
        self._service, self._shelf = service, shelf

    @cached_property
    def _whole(self) -> list[Item]:
        pages = self._service.pages(DIRECTORY.name, {"sort": "pnode_id", "order": "Asc"})
        return [item for page in pages for item in page.items]

    def ids_of(self, written: Collection[str]) -> tuple[dict[str, str], list[str]]:
        """Each pnode's id, and a sentence on each name that has none or several."""
        ids = {text: folded(text) for text in written if folded(text).isdecimal()}
        held = _ids_by_name(items_in(pages_in(self._shelf.folder, "pnode/*/page-*.json*")))
        unknown, new = [], set()
        for text in sorted(set(written) - set(ids)):
            found = held.get(folded(text)) or self._names.get(folded(text), set())
            if len(found) == 1:
                ids[text] = min(found)
                new |= set() if folded(text) in held else found
            else:
                which = f"the pnodes {', '.join(sorted(found)[:5])}" if found else "no pnode"
                unknown.append(f"In PJM's directory {text!r} names {which}. Write the id.")
        self._keep(new)
        return ids, unknown

    @cached_property
    def _names(self) -> dict[str, set[str]]:
        return _ids_by_name(self._whole)

    def _keep(self, ids: set[str]) -> None:
        """Only these rows: the whole directory would be an input of every day, and it changes."""
        with self._shelf.draft() as draft:
            for some in in_lots(ids):
                for page in self._service.pages(DIRECTORY.name, {"pnode_id": ";".join(some)}):
                    draft.add(page.content)
            if draft.pages:
                self._shelf.land(draft, DIRECTORY, "names")

    def types_of(self, ids: Collection[str]) -> list[str]:
        """The one type `""` if a pnode's is not known."""
        known = [item for item in self._whole if str(item.get("pnode_id")) in ids]
        types = {item.get("pnode_subtype") or "" for item in known}
        all_known = {str(item["pnode_id"]) for item in known} == set(ids) and "" not in types
        return sorted(types) if all_known else [""]
