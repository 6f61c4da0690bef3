"""One fact for each node by which its namesakes can be told from its copies."""

import numpy as np

from linker._util.arrays import Flags, Ints, rows_of, run_starts
from linker.profiles.facts.model import YEAR_DAYS, KeyFacts

#: The high bits say what sort of fact it is, and so many low bits hold its value.
_VALUE_BITS = 16
_PLACE, _FIRST_ROLE, _FIRST_REGISTER, _REGISTERS = 1, 2, 16, 1 << 14


def distinctions(facts: KeyFacts) -> Ints:
    """An identifier of which a thing has one, else a year, else a whole degree of place; or 0."""
    found = np.zeros(len(facts.categories), np.int32)

    def note(offsets: Ints, usable: Ints, sort: Ints | int, value: Ints) -> None:
        node = rows_of(offsets)[usable]
        coded = sort << _VALUE_BITS | value & (1 << _VALUE_BITS) - 1
        found[node[run_starts(node)]] = coded[usable[run_starts(node)]]

    ids, places, dates = facts.identifiers, facts.places, facts.dates
    if len(places.extent):
        north, east = (np.degrees(a).astype(np.int64) for a in (places.latitude, places.longitude))
        note(places.offsets, np.arange(len(north)), _PLACE, 360 * north + east)
    if len(dates.role):
        sort = _FIRST_ROLE + dates.role.astype(np.int32)
        note(dates.offsets, np.arange(len(sort)), sort, dates.first // YEAR_DAYS)
    if len(ids.key):
        # A node's own IRI counts too: an authority such as Wikidata has one for each thing.
        sole = np.flatnonzero((ids.sole > 0.5) | ids.is_own)
        # Two nodes with several identifiers must choose alike.
        sole = sole[np.lexsort((ids.register[sole], ~ids.is_own[sole], rows_of(ids.offsets)[sole]))]
        note(ids.offsets, sole, _FIRST_REGISTER + ids.register % _REGISTERS, ids.key)
    return found


def are_distinct(one: Ints, other: Ints) -> Flags:
    """For two columns of `distinctions`: the same sort of fact, with another value."""
    return (one >> _VALUE_BITS == other >> _VALUE_BITS) & (one != other)
