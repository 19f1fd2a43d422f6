"""What every result shares: it cannot be changed, and it shows its report."""

import html
from abc import ABC, abstractmethod
from typing import Any, Generic, NoReturn, TypeVar

from forewarn.evaluation.report.page import Page

Found = TypeVar("Found")

# A frame of its own keeps the report's styles and scripts apart from the notebook's.
_FRAME = (
    '<iframe title="{title}" sandbox="allow-scripts" srcdoc="{page}" '
    'style="width:100%;height:640px;border:1px solid #dfe4e9;resize:vertical"></iframe>'
)


class Result(ABC, Generic[Found]):
    """Attributes give copies in plain types, so that nothing internal becomes a promise."""

    _found: Found

    def __init__(self, found: Found, /) -> None:
        object.__setattr__(self, "_found", found)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"{type(self).__name__}.{name}: a result cannot be changed.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__}.{name}: a result cannot be changed.")

    def __str__(self) -> str:
        return "\n".join(self._page().answer)

    def __repr__(self) -> str:
        return f"<forewarn.{type(self).__name__}: {self._gist()}>"

    def to_html(self) -> str:
        """The report, as one page that needs nothing else."""
        from forewarn.evaluation.report.render import to_html

        return to_html(self._page())

    def _repr_html_(self) -> str:
        # Without a base of its own, the page's links to its sections would open the notebook.
        page = self.to_html().replace("<head>", '<head><base href="about:srcdoc">', 1)
        return _FRAME.format(title=type(self).__name__, page=html.escape(page))

    @abstractmethod
    def _page(self) -> Page: ...

    @abstractmethod
    def _gist(self) -> str: ...
