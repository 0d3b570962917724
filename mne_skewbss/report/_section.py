"""One titled section of a report."""

from typing import TYPE_CHECKING

import mne

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Section:
    """Adds to a report under one title. MNE escapes titles and captions itself."""

    def __init__(self, report: mne.Report, title: str, tag: str = "ica") -> None:
        if not isinstance(report, mne.Report):
            raise TypeError(
                f"Expected an mne.Report first, got {type(report).__name__}. "
                "Call add_to_report(report, ica, inst)."
            )
        self._report = report
        self._where = {"section": title, "tags": (tag,)}

    def html(self, title: str, content: str) -> None:
        self._report.add_html(content, title=title, **self._where)

    def figure(self, title: str, figure: "Figure", caption: str) -> None:
        import matplotlib.pyplot as plt

        try:
            self._report.add_figure(
                figure, title=title, caption=caption, image_format="png", **self._where
            )
        finally:
            plt.close(figure)
