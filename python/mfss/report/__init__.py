"""One HTML page, and each figure as a PDF, from all that a folder holds."""

import pathlib
import warnings

from mfss._bridge import MfssWarning, Path
from mfss.report import completion, contents, latex, page, plates

__all__ = ["write"]


def write(folder: Path, out: Path | None = None, *, complete: bool = False) -> pathlib.Path:
    """Write the report into `out`, by default the subfolder `report`, and return the path of its page.

    With `complete`, a fit, the spectrum and C(q, l) are first computed and saved where the folder lacks them.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MfssWarning)  # the page shows them
        found = contents.gather(pathlib.Path(folder))
        if complete:
            notes = completion.complete(found)
            found = contents.gather(found.folder)
            found.notes += notes
    target = found.folder / "report" if out is None else pathlib.Path(out)
    target.mkdir(parents=True, exist_ok=True)
    sections = plates.draw(found, target)
    if found.fits:
        (target / "results.tex").write_text(latex.results_table(found), encoding="utf-8", errors="replace")
    path = target / "report.html"
    path.write_text(page.render(found, sections), encoding="utf-8", errors="replace")
    return path
