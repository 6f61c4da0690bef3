"""groups.tsv: a line for each member of a group."""

from typing import IO

from linker.linkage.model import Linkage
from linker.write.text import valid_iris, write_table


def write_groups(result: Linkage, stream: IO[bytes]) -> None:
    write_table(stream, result.groups.with_columns(valid_iris(result.groups["iri"])))
