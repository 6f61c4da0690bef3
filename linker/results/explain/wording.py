"""The sentences that the terminal and the report share."""

import re
from collections.abc import Mapping

from linker.config import vocab
from linker.config.prefixes import shorten

#: By reason. `one` and `other` are the two entities that stand in the way, where there are any.
REASONS = {
    "same IRI": "They are one IRI, which needs no link.",
    "accepted": "A decision accepts this pair.",
    "stated": "The data joins them by owl:sameAs, skos:exactMatch or the like.",
    "scored": "The evidence for this pair carries it past the threshold of {threshold}.",
    "carried": "Their own evidence is weak, but their other links put both in one group.",
    "implied": "This pair was not scored. It follows from the other links of their group.",
    "not linkable": (
        "{one} is not among the entities to link: it was not selected, --match leaves its kind"
        " out, or it is only mentioned."
    ),
    "rejected": "A decision says that {one} and {other} differ.",
    "stated different": "The data says by owl:differentFrom that {one} and {other} differ.",
    "cycle": (
        "Dropped as the weakest link of a conflict: the hierarchies and surer links put {one}"
        " below {other}, so this link would close a cycle."
    ),
    "disjoint": (
        "Dropped as the weakest link of a conflict: with the surer links, it would put a class"
        " under both {one} and {other}, which are disjoint."
    ),
    "same source": (
        "Barred by uniqueness: both are entities of {source}, which is taken to hold nothing"
        " twice. If it does, give --duplicates {source}."
    ),
    "uniqueness": (
        "Barred by uniqueness: the link would put {one} and {other} in one group, and both are"
        " entities of {source}."
    ),
    "rival": (
        "Lost to a rival: {one} is linked to {other}, and a group holds only one entity of"
        " {source}."
    ),
    "undecided": (
        "Lost to a rival: {other} competes for {one}, and the probability that is left is under"
        " the threshold of {threshold}."
    ),
    "outvoted": (
        "The pair reaches the threshold of {threshold}, but the run's other choices for these"
        " entities speak against it."
    ),
    "below threshold": "Below the threshold of {threshold}.",
    "never a candidate": (
        "Never a candidate: they share too few rare words and linked neighbours to be among each"
        " other's nearest entities{filters}, so the pair has no score."
    ),
}

#: What the parts of the default method's score measure.
PARTS = {
    "words": "rare words in common",
    "names": "likeness of the names",
    "differing words": "words that one name has and the other lacks",
    "terms": "whether two concepts, classes or properties have the same name",
    "identifiers": "identifiers that agree or differ",
    "dates, places and classes": "key facts that agree or contradict",
    "letters": "runs of letters in common",
    "numbers and codes": "numbers and codes that agree or clash",
    "stated types": "what the schemas say of their classes",
    "meaning": "likeness across languages",
    "values": "values of corresponding predicates",
    "values anywhere": "values found anywhere in the other's text",
    "sounds": "the consonants of names in different scripts",
    "connections": "how many neighbours each has, and whether one is a mere mention",
    "neighbours": "neighbours linked to each other, or elsewhere",
    "types": "how often these kinds are linked",
    "crowding": "how many other candidates look alike",
    "third sources": "an entity that is linked to both",
    "shared instances": "how linked instances use these classes or properties",
    "earlier run": "a link of the previous result",
    "calibration": "how such a pair compares with the others of this run",
    "baseline": "the odds before any evidence",
}
#: The parts that single comparisons add up to.
COMPARED_PARTS = ("values", "values anywhere", "neighbours")


def short_path(path: str, labels: Mapping[str, str] | None = None) -> str:
    """For each IRI its label, or a prefixed name that is well known, or else its last part."""
    steps = []
    for step in path.split(" "):
        iri = step.removeprefix("^")
        name = (labels or {}).get(iri) or shorten(iri, vocab.prefixes())
        if name == iri:
            name = re.split(r"[/#]", iri.rstrip("/#"))[-1]
        steps.append("^" * step.startswith("^") + name)
    return "/".join(steps)
