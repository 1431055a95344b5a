"""What `distauction verify` hands to each of its checks."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from distauction.cli.reading import Reading
from distauction.core.errors import VerificationError

if TYPE_CHECKING:
    from distauction.core.graph import Graph
    from distauction.formats.answers.read import Answer


@dataclass(frozen=True)
class Claim:
    """An answer, and what the command line says about its problem."""

    answer: "Answer"
    file: str
    reading: Reading
    sources: str | None
    sinks: str | None
    #: For an assignment or a transport plan, the flags that say how to read the input.
    target: str | None
    layout: str | None
    labels: str | None
    normalize: bool
    #: The flags that a document states too, by its names for them; None if not given.
    settings: dict[str, Any]

    def graph(self, default_weight: str | None = None) -> "Graph":
        return replace(self.reading, weight=self.reading.weight or default_weight).graph(self.file)

    def setting(self, name: str, kind: Any, default: Any) -> Any:
        """Return what the flag and the answer say. If both speak, they must agree."""
        given = self.settings[name]
        stated = self.answer.field(name, kind, default if given is None else given)
        # A maximum flow has no amount, and is a flow of its own value too.
        if given is not None and stated is not None and stated != given:
            raise VerificationError(f"the answer's {name} is {stated}, not {given}")
        return stated if given is None else given
