"""Key facts, as the measures that the model weighs. `:x` of one source meets `:x` of the other."""

import random

import numpy as np
import pyoxigraph as ox
import pytest
from stdnum import ean, isbn

import linker
from linker._util.arrays import unpack
from linker._util.runtime import Runtime
from linker.api.run import read_graph
from linker.config import vocab
from linker.config.spec.plan import plan
from linker.matching.features.fact_details import fact_details
from linker.matching.features.facts import MEASURES, compare_facts, identifier_pairs
from linker.profiles.facts import build_facts


class Sources:
    def __init__(self, a, b, spec=None, **options):
        sources = []
        for name, turtle in (("a", a), ("b", b)):
            prefixes = {
                **vocab.prefixes(),
                "": f"http://{name}.example/",
                "s": "http://schema.org/",
            }
            header = "".join(f"@prefix {p}: <{iri}> .\n" for p, iri in prefixes.items())
            store = ox.Store()
            store.load(header + turtle, ox.RdfFormat.TURTLE)
            sources.append(linker.Source(store, name=name, **options))
        self.graph, settings = read_graph(plan(sources, spec=spec), Runtime())
        self.facts = build_facts(self.graph, settings)

    def ends(self, left, right):
        iris = [
            e if ":" in e else f"http://{s}.example/{e}" for s, e in (("a", left), ("b", right))
        ]
        return [np.array([self.graph.iris.index_of(iri)]) for iri in iris]

    def measures(self, left="x", right="x"):
        ends = self.ends(left, right)
        found = compare_facts(self.facts, *ends)
        assert (found == compare_facts(self.facts, *reversed(ends))).all()
        return {m.name: round(float(v), 2) for m, v in zip(MEASURES, found[:, 0], strict=True) if v}


def measures(a, b):
    return Sources(f":x {a} .", f":x {b} .").measures()


SAME, CONTACT, OTHER = {"same_identifier": 1}, {"same_contact": 1}, {"other_identifier": 1}


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ("s:sameAs <https://orcid.org/0000-0002-1694-233X>", ':p7 "0000-0002-1694-233x"', SAME),
        (':orcid "000000021694233X"', ':p "ORCID: 0000-0002-1694-233X"', SAME),
        (':p "0000 0001 2146 438X"', "owl:sameAs <https://isni.org/isni/000000012146438X>", SAME),
        ('wdt:P214 "113230702"', ":ref <http://www.viaf.org/viaf/113230702/>", SAME),
        ('dc:identifier "(DE-588)4074335-4"', "owl:sameAs <https://d-nb.info/gnd/4074335-4>", SAME),
        (':lccn "n 79-21164"', "s:sameAs <http://id.loc.gov/authorities/names/n79021164>", SAME),
        (':ror_id "05dxps055"', ":p <https://ror.org/05DXPS055>", SAME),
        (':wikidata "Q42"', "skos:exactMatch <https://www.wikidata.org/wiki/Q42>", SAME),
        (":geonameId 2988507", "s:sameAs <https://www.geonames.org/2988507/paris.html>", SAME),
        (":geonameId 2988507", "s:sameAs <https://sws.geonames.org/2988507/>", SAME),
        (
            "owl:sameAs <http://dbpedia.org/resource/Café_Müller>",
            "foaf:isPrimaryTopicOf <https://en.m.wikipedia.org/wiki/Caf%C3%A9_M%C3%BCller>",
            SAME,
        ),
        (':p "10.1000/ABC.1"', "s:url <http://dx.doi.org/10.1000%2Fabc.1>", SAME),
        (':p "0-306-40615-2"', "owl:sameAs <urn:isbn:9780306406157>", SAME),
        ('s:isbn "0306406152 (pbk.)"', 's:gtin14 "09780306406157"', SAME),
        (':p "0378-5955"', 'bibo:issn "03785955"', SAME),
        (':upc "036000291452"', ':p "0036000291452"', SAME),
        (':p "213800KUD8LAJWSQ9D15"', 's:leiCode "2138 00ku d8la jwsq 9d15"', SAME),
        ('dbo:imdbId "0081906"', "foaf:page <https://www.imdb.com/title/tt0081906/>", SAME),
        ("s:sameAs <http://c.example/id/7>", "owl:sameAs <https://www.c.example/id/7/>", SAME),
        ('s:name "X"', "s:sameAs <https://a.example/x>", SAME),
        (
            'bf:identifiedBy [ a bf:Isbn ; rdf:value "0306406152" ]',
            's:identifier [ s:propertyID "ISBN" ; s:value "978-0-306-40615-7" ]',
            SAME,
        ),
        ("foaf:mbox <mailto:Ada@c.example>", ':p "ada@c.example"', CONTACT),
        ('s:telephone "+44 (0)20 7946 0958"', ':phone "020-7946-0958"', {"same_contact": 0.5}),
        ("s:url <http://www.c.example/index.html>", ':p "https://C.example"', CONTACT),
        ('foaf:homepage "c.example/lab"', ":website <https://c.example/lab/>", CONTACT),
        ("owl:sameAs wd:Q1", "s:sameAs wd:Q2", OTHER),
        ('s:isbn "9783161484100"', 's:isbn "0306406152"', OTHER),
        (
            's:isbn "9783161484100", "9781861972712"',
            's:isbn "0306406152"',
            {"other_identifier": 0.5},
        ),
        ('s:isbn "9783161484100", "0306406152"', 's:isbn "0306406152"', SAME),
        ('wdt:P214 "7" ; owl:sameAs wd:Q1', ':viaf "7" ; owl:sameAs wd:Q2', SAME | OTHER),
        # Things have several addresses, and a title in each language.
        ("s:url <http://c.example/>", "s:url <http://d.example/>", {}),
        ("owl:sameAs dbr:Cologne", "owl:sameAs <http://de.dbpedia.org/resource/Köln>", {}),
        # These are the identifiers of other things, or no identifiers.
        ("dbo:birthPlace wd:Q90", ":bornIn wd:Q90", {}),
        (":author <https://orcid.org/0000-0002-1694-233X>", ':orcid "0000-0002-1694-233X"', {}),
        ('a s:Book ; :p "0000-0002-1694-233X"', ':orcid "0000-0002-1694-233X"', {}),
        (':cites "10.1000/abc"', ':doi "10.1000/abc"', {}),
        ('a s:ScholarlyArticle ; s:issn "0378-5955"', 's:issn "0378-5955"', {}),
        (':p "9780306406158"', ':p "9780306406158"', {}),
        (':viaf "7"', ':geonames "7"', {}),
        ('s:isbn "0000000000000", "n/a"', 's:isbn "0000000000000", "n/a"', {}),
    ],
)
def test_identifiers_are_recognised_however_they_are_written(a, b, expected):
    assert measures(a, b) == expected


def test_any_isbn_meets_its_other_spellings_and_no_other_isbn():
    chance = random.Random(1)
    stems = ["978" + "".join(chance.choices("0123456789", k=9)) for _ in range(200)]
    long = [stem + ean.calc_check_digit(stem) for stem in stems]
    spellings = (isbn.to_isbn10, isbn.format, "urn:ISBN:{}".format, "ISBN-13: {}".format)
    sources = Sources(
        "".join(f':n{n} :p "{number}" .' for n, number in enumerate(long)),
        "".join(
            f':n{n} :q "{chance.choice(spellings)(number)}" .' for n, number in enumerate(long)
        ),
    )
    left, right = unpack(identifier_pairs(sources.facts, sources.graph))
    assert (right - left).tolist() == [200] * 200
    assert (
        compare_facts(sources.facts, left, np.roll(right, 1))[
            [m.name for m in MEASURES].index(*OTHER)
        ].min()
        == 1
    )


def test_an_entitys_own_iri_is_an_identifier_that_cannot_contradict_another_such():
    item = "http://www.wikidata.org/entity/Q1"
    sources = Sources('wd:Q1 s:name "X" .', ':x :qid "Q1" . :y :qid "Q2" . wd:Q3 s:name "X" .')
    assert sources.measures(item, "x") == SAME
    assert sources.measures(item, "y") == OTHER
    assert sources.measures(item, "http://www.wikidata.org/entity/Q3") == {}


def test_an_identifier_that_many_share_identifies_none():
    many = "".join(f':n{n} s:issn "0378-5955" .' for n in range(30)) + ':x s:issn "2049-3630" .'
    sources = Sources(many, ':n0 s:issn "0378-5955" . :x s:issn "2049-3630" .')
    assert sources.measures("n0", "n0") == sources.measures("x", "x") == {}
    assert not len(identifier_pairs(sources.facts, sources.graph))


def test_copies_may_share_an_identifier():
    a, b = ':x :doi "10.1000/a" . :y :doi "10.1000/a" .', ':x :doi "10.1000/a" .'
    assert Sources(a, b, duplicates=True).measures() == SAME
    assert Sources(a, b).measures()["same_identifier"] < 0.5


def test_shared_identifiers_make_candidates_of_entities_and_not_of_the_iris_they_mention():
    sources = Sources(
        ":x s:sameAs <https://ror.org/05dxps055> . :y s:sameAs <https://ror.org/03yrm5c26> .",
        ':z :ror "05dxps055" . :w :ror "02mhbdp94" .',
    )
    ends = unpack(identifier_pairs(sources.facts, sources.graph))
    found = [sources.graph.iris.gather(end).to_list() for end in ends]
    assert found == [["http://a.example/x"], ["http://b.example/z"]]


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ('s:birthDate "1735-10-30"', 'wdt:P569 "1947-02-15T00:00:00Z"', {"dates_apart": 1}),
        (':born "30 October 1835"', ':date_of_birth "18351030"', {"same_date": 0.5}),
        ('s:birthDate "1835"', 's:birthDate "1835-10-30"', {"same_date": 0.22}),
        (':birthYear "1835-01-01"', 's:birthDate "1835-10-30"', {"same_date": 0.22}),
        (':dob "01/02/1950"', 's:birthDate "1950-01-02"', {"same_date": 0.5}),
        (':born "c. 1500"', ':born "1503"', {"same_date": 0.1}),
        ('s:birthDate "1835", "1845"', 's:birthDate "1846"', {"dates_apart": 0.15}),
        (':died "44 BC"', 's:deathDate "-0044-03-15"', {"same_date": 0.22}),
        ('s:birthDate "1900"', 's:deathDate "1870"', {"dates_apart": 0.74}),
        ('s:birthDate "1700"', 's:deathDate "1990"', {"dates_apart": 1}),
        ('s:birthDate "1900"', 's:deathDate "1970"', {}),
        ('s:foundingDate "1890"', ':established "1900"', {"dates_apart": 0.52}),
        ('s:datePublished "1972"', ':release_year "2002"', {"publication_apart": 0.74}),
        ('dct:created "2018-09-13"', 'dct:created "2004-02-03"', {}),
        (':bornIn [ s:foundingDate "1200" ] ; :releaseNumber 101', ":born 1950 ; :year 1950", {}),
        ('s:deathDate "9999-12-31"', 's:deathDate "1970"', {}),
        ('s:name "Quarrie, Edda (1811-1870)"', 's:birthDate "1902"', {"dates_apart": 0.98}),
        ('s:name "Quarrie, Edda, 1811-1870."', 's:name "E. Q. (b. 1811)"', {"same_date": 0.22}),
        ('s:name "Solaris (1972 film)"', 's:name "Solaris (2002)"', {"publication_apart": 0.74}),
        (
            'crm:P98i_was_born [ crm:P4_has_time-span [ crm:P82_at_some_time_within "1811" ] ]',
            's:birthDate "1821"',
            {"dates_apart": 0.52},
        ),
    ],
)
def test_dates_are_compared_at_the_precision_they_have(a, b, expected):
    assert measures(a, b) == expected


PARIS = "s:latitude 48.857 ; s:longitude 2.352"
ORLEANS = 'wdt:P625 "Point(1.909 47.902)"'


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (PARIS, ':lat "33.661" ; :lng "-95.556"', {"places_apart": 1}),
        (f"s:geo [ {PARIS} ]", 'georss:point "48.857 2.352"', {"places_near": 1}),
        (PARIS, f"gsp:hasGeometry [ {ORLEANS} ]", {"places_apart": 0.52}),
        (f"a s:Country ; {PARIS}", ORLEANS, {"places_near": 0.69}),
        (f"a dbo:Building ; {PARIS}", ORLEANS, {"places_apart": 1}),
        (
            ':coordinates "33°52′4″S 151°12′26″E"',
            ":lat -33.8678 ; :lon 1.512072e2",
            {"places_near": 1},
        ),
        (PARIS, "s:latitude 49 ; s:longitude 2", {}),
        (PARIS, "s:latitude 0.0 ; s:longitude 0.0", {}),
    ],
)
def test_places_are_far_apart_for_their_kind(a, b, expected):
    assert measures(a, b) == expected


@pytest.mark.parametrize(
    ("a", "b", "clash"),
    [
        ("a s:Movie", "a foaf:Person", 1),
        ("a crm:E53_Place", "wdt:P31 wd:Q5", 1),
        ("a bf:Work", "a dbo:SportsEvent", 1),
        (
            "a :Ferry . :Ferry rdfs:subClassOf :Line . :Line rdfs:subClassOf s:Corporation",
            "a s:City",
            1,
        ),
        ('s:name "Amazon (river)"', "a s:Organization", 1),
        ("a s:Book", 's:birthDate "1907"', 1),
        ("a s:Book", "a dbo:Film", 0.75),
        ("a skos:Concept", "a s:Person", 0.5),
        ("a skos:Concept, s:Person", "a foaf:Agent", 0),
        ("a s:Museum", "a org:FormalOrganization", 0),
        ("a s:CreativeWork", "a dbo:Film", 0),
        ("a :Thingummy", "a s:Person", 0),
        ('s:name "Theme (from the film)"', "a s:MusicRecording", 0),
    ],
)
def test_classes_that_cannot_meet_clash(a, b, clash):
    assert measures(a, b) == ({"classes_clash": clash} if clash else {})


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (':doi "10.1000/A"', ':p "doi:10.1000/a"', ("10.1000/A", "doi:10.1000/a", "same DOI")),
        (':qid "Q1"', ':qid "Q2"', ("Q1", "Q2", "different Wikidata items")),
        (
            ':born "1735-10-30"',
            ':born "1947-10"',
            ("1735-10-30", "1947-10", "born 212 years apart"),
        ),
        (
            ':died "1950-03-04"',
            ':died "1950-03-05"',
            ("1950-03-04", "1950-03-05", "died 1 day apart"),
        ),
        (
            ":founded 1890",
            ':founded "1890-05-06"',
            ("1890", "1890-05-06", "founded in the same year"),
        ),
        (':born "1830s"', ":born 1835", ("1830 to 1839", "1835", "born at about the same time")),
        (
            ":died 1870",
            ":born 1900",
            ("1870", "1900", "one was born 30 years after the other died"),
        ),
        (
            PARIS,
            ":lat 33.661 ; :lng -95.556",
            ("48.857, 2.352", "33.661, -95.556", "7,783 km apart"),
        ),
        (PARIS, ":lat 48.858 ; :lng 2.352", ("48.857, 2.352", "48.858, 2.352", "110 m apart")),
        ("a s:Movie", "a s:Event", ("film", "event", "a film is not an event")),
    ],
)
def test_details_say_it_in_plain_words(a, b, expected):
    sources = Sources(f":x {a} .", f":x {b} .")
    details = fact_details(sources.facts, sources.graph, *sources.ends("x", "x"))
    assert details.select("left_value", "right_value", "verdict").rows() == [expected]


def test_a_spec_adds_a_scheme_and_extends_a_known_one(tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text(
        """version = 1
        [[identifier]]
        name = "accession number"
        predicates = "http://a.example/inv"
        resolvers = "https://www.museum.example/object/"
        [[identifier]]
        name = "isbn"
        predicates = "http://a.example/p9"
        """
    )
    a = ':x :inv "AB-12" . :y :inv "AB-13" . :z :p9 "1234567890" .'
    b = ':x :link <http://museum.example/object/ab12> . :z s:isbn "123-456-789-0" .'
    sources = Sources(a, b, spec)
    assert sources.measures()["same_identifier"] > 0.5
    assert set(sources.measures("y", "x")) == {"other_identifier"}
    assert sources.measures("z", "z") == SAME
    assert Sources(a, b).measures() == Sources(a, b).measures("z", "z") == {}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('name = "n"', "3: identifier 'n': nothing says where to find it"),
        ('words = "n"', "'name' is missing in [identifier]"),
        (
            'name = "n"\nwords = "(n"',
            "4: identifier 'n': '(n' is not a regular expression: unclosed",
        ),
        ('name = "DOI"\npattern = "(?P<value>a)"', "only a resolver may have a named group"),
        ('name = "DOI"\ncheck = "nothing"', "python-stdnum has no module 'nothing'"),
        ('name = "DOI"\nidentifies = "cat"', "'cat' is none of person, organisation"),
        ('name = "DOI"\nresolver = "x"', "did you mean 'resolvers'"),
    ],
)
def test_a_faulty_scheme_is_refused_with_its_line(cli, tmp_path, table, message):
    (tmp_path / "spec.toml").write_text(f"version = 1\n[[identifier]]\n{table}\n")
    assert message in cli("link", "--spec", tmp_path / "spec.toml").error
