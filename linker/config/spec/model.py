"""The keys of a link spec."""

from dataclasses import fields
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from linker.config.source import Source

SPEC_VERSION = 1

_STRICT = ConfigDict(extra="forbid", strict=True)
#: One string stands for a list of one.
Strings = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
#: A row or a sheet may be given by its number.
Place = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) is int else v)]

_SOURCE_KEYS: dict[str, Any] = {
    field.name: (Strings if "Sequence" in str(field.type) else field.type, None)
    for field in fields(Source)
    if field.kw_only
} | dict.fromkeys(("header", "sheet"), (Place, None))
#: These say what one source is, and would be wrong for the others.
_OWN_KEYS: dict[str, Any] = {"location": (str, None)} | {
    key: _SOURCE_KEYS.pop(key) for key in ("endpoint", "lookup")
}

Defaults = create_model("Defaults", __config__=_STRICT, **_SOURCE_KEYS)
SourceTable = create_model("SourceTable", __base__=Defaults, **_OWN_KEYS)


class Publish(BaseModel):
    model_config = _STRICT

    predicate: str | None = None
    license: str | None = None
    creator: str | None = None
    title: str | None = None
    base: str | None = None
    formats: Strings = []
    star: str | None = None
    broader: bool | None = None
    # pydantic keeps the name "schema" for itself.
    with_schema: bool | None = Field(default=None, alias="schema")


class IdentifierTable(BaseModel):
    """See `IdentifierScheme`, which has the defaults."""

    model_config = _STRICT

    name: str = Field(min_length=1)
    pattern: str = ""
    resolvers: Strings = []
    suffix: str = ""
    words: str = ""
    predicates: Strings = []
    unmistakable: str = ""
    check: str = ""
    rewrite: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = []
    ignore: str = ""
    numbering: str = ""
    identifies: Strings = []
    not_of: str = ""
    one_each: bool = True
    contact: bool = False
    weight: float = Field(1.0, gt=0, le=1)


class Spec(BaseModel):
    model_config = _STRICT

    version: int
    output: str | None = None
    method: str | None = None
    threshold: float | None = Field(None, ge=0, le=1)
    precision: float | None = Field(None, ge=0, le=1)
    multilingual: bool | None = None
    match: Strings = []
    background: Strings = []
    block_by_type: bool | None = None
    correspondences: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = []
    identifier: list[IdentifierTable] = []
    decisions: str | None = None
    previous: str | None = None
    model: str | None = None
    threads: int | None = Field(None, ge=1)
    cache: str | None = None
    refresh: bool | None = None
    engine: str | None = None
    master: str | None = None
    parameters: dict[str, Any] = {}
    prefixes: dict[str, str] = {}
    publish: Publish = Publish()
    defaults: Defaults = Defaults()  # type: ignore[valid-type]
    sources: dict[str, SourceTable] = {}  # type: ignore[valid-type]


def keys_of(table: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in table.model_fields.items()]
