"""Short, text-heavy records of recordings, in five sources that each format them their own way.

There is no graph to lean on. Tracks of one album differ in little but their titles, titles recur,
and half of the tracks are in one source only.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from benchmarks.generate_text import (
    Dice,
    Words,
    digits,
    either,
    joined,
    literal,
    only,
    opaque,
    statements,
    with_typos,
    without_last_word,
)
from linker._util.arrays import Flags, Ints
from linker.config.vocab import RDF_TYPE

BLOCK = 100_000
#: Measured: the triples that a track gives, on average, over all the sources that hold it.
TRIPLES_PER_TRACK = 12.55

_TRACKS_PER_ALBUM = 5
#: The share of tracks that are in at most one, two, three and four sources.
_SPREAD = (0.5, 0.75, 0.88, 0.96)
_LANGUAGES = (
    ("English", "Eng.", "en"),
    ("French", "Fre.", "fr"),
    ("German", "Ger.", "de"),
    ("Spanish", "Spa.", "es"),
)
COLUMNS = {
    "title": ("title", "name", "track", "song", "heading"),
    "artist": ("artist", "performer", "by", "act", "credit"),
    "album": ("album", "release", "disc", "record", "collection"),
    "year": ("year", "date", "issued", "released", "when"),
    "length": ("length", "duration", "minutes", "time", "millis"),
    "number": ("number", "position", "no", "index", "side"),
    "language": ("language", "lang", "sungIn", "tongue", "locale"),
}


class RecordWorld:
    source_count = 5

    def __init__(self, triples: int, seed: int) -> None:
        self.dice = Dice(f"records{seed}")
        self.count = max(round(triples / TRIPLES_PER_TRACK), 10)
        root = self.count**0.5
        self.words = Words(self.dice.of("words"), 150 * root, 0.03 * root)
        self.names = Words(self.dice.of("names"), 0.3 * self.count, 0.1 * root)

    def holds(self, source: int, ids: Ints) -> Flags:
        copies = 1 + np.searchsorted(_SPREAD, self.dice.of("copies").uniform(ids))
        lots = np.array([self.dice.of(f"lot{s}").uniform(ids) for s in range(self.source_count)])
        return (lots < lots[source]).sum(axis=0) < copies

    def iris(self, source: int, ids: Ints) -> pl.Series:
        return f"http://s{source}.example/record/" + opaque(self.dice.of(f"iri{source}"), ids)

    def _blocks(self) -> Iterator[Ints]:
        return (np.arange(at, min(at + BLOCK, self.count)) for at in range(0, self.count, BLOCK))

    def groups(self) -> Iterator[list[pl.Series]]:
        for ids in self._blocks():
            yield [only(self.holds(s, ids), self.iris(s, ids)) for s in range(self.source_count)]

    def lines(self, source: int) -> Iterator[pl.DataFrame]:
        namespace = f"http://s{source}.example/ontology/"
        for ids in self._blocks():
            if not len(ids := ids[self.holds(source, ids)]):
                continue
            subjects = "<" + self.iris(source, ids) + ">"
            classes = pl.repeat(f"<{namespace}Record>", len(ids), eager=True)
            yield pl.concat(
                [statements(subjects, RDF_TYPE, classes)]
                + [
                    statements(subjects, namespace + COLUMNS[name][source], literal(values))
                    for name, values in self._fields(source, ids).items()
                ]
            )

    def _fields(self, source: int, ids: Ints) -> dict[str, pl.Series]:
        truth, noise = self.dice, self.dice.of(f"source{source}")
        albums = ids // _TRACKS_PER_ALBUM
        artists = truth.of("artist").zipf(
            albums, max(self.count // 10, 2), max(self.count / 500, 1)
        )
        is_cover = truth.of("cover").chance(ids, 0.1)
        songs = np.where(is_cover, truth.of("song").zipf(ids, self.count, self.count / 100), ids)
        title = self.words.phrase(truth.of("title"), songs, 1, 5)
        title = without_last_word(noise.of("short"), ids, title, 0.08)
        version = truth.of("version").pick(ids, (" (live)", " (remix)", " (radio edit)"))
        has_version = truth.of("versioned").chance(ids, 0.15) & noise.of("says").chance(ids, 0.7)
        title = either(has_version, title + version, title)
        album = self.words.phrase(truth.of("album"), albums, 1, 4)
        artist = self.names.phrase(truth.of("name"), artists, 1, 3)
        year = digits(1960 + truth.of("year").below(albums, 65))
        number = 1 + ids % _TRACKS_PER_ALBUM * 3 + truth.of("number").below(ids, 3)
        millis = 90_000 + truth.of("length").below(ids, 330_000) + noise.of("cut").below(ids, 1500)
        minutes, seconds = digits(millis // 60_000), digits(millis // 1000 % 60, 2)
        spelling = [forms[source % 3] for forms in _LANGUAGES]
        language = pl.Series(spelling).gather(truth.of("language").zipf(artists, 4, 0.2))

        fields = {"title": title, "artist": artist, "album": album, "year": year}
        fields |= {"length": digits(millis), "number": digits(number), "language": language}
        if source == 0:
            fields["length"] = minutes.str.zfill(2) + ":" + seconds
            fields["title"] = title + " (" + album + ")"
        elif source == 1:
            fields["title"] = artist + " - " + title
            fields["length"], fields["year"] = digits(millis // 1000), year.str.slice(2)
            del fields["artist"]
        elif source == 2:
            fields["title"] = title + " - " + fields.pop("album")
            fields["length"] = digits((millis / 60_000).round(3))
            fields["year"] = "'" + year.str.slice(2)
        elif source == 3:
            fields["title"] = digits(number, 3) + "-" + title
            fields["album"] = joined(" ", album, "(" + fields.pop("year") + ")")
            fields["length"] = minutes + "m " + seconds + "sec"
        else:
            swapped = noise.of("swapped").chance(ids, 0.1)
            fields["artist"] = either(swapped, album, artist)
            fields["album"] = either(swapped, artist, album)
        return {
            name: only(
                noise.of(f"has {name}").chance(ids, 0.99 if name == "title" else 0.85),
                with_typos(noise.of(f"typo {name}"), ids, values, 0.2 if name == "title" else 0.06),
            )
            for name, values in fields.items()
        }
