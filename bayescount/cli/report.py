"""The HTML report: one file, with its pictures inside and no scripts."""

import base64
import io
from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING, Any

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from bayescount import __version__, plots

if TYPE_CHECKING:
    from bayescount.cli.analyse import Analysis

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; }
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
h1, p, li { overflow-wrap: anywhere; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ddd; }
.table { overflow: auto; max-height: 36rem; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #eee; text-align: right; white-space: nowrap; }
tbody th { text-align: left; font-weight: 500; }
figure { margin: 1rem 0; }
img { max-width: 100%; }
figcaption, footer { color: #555; font-size: .9rem; }
.notes { background: #fff6e5; border-left: 4px solid #e0a030; padding: .6rem 1rem .6rem 2rem; }
"""


def page(found: "Analysis", tables: dict[str, pd.DataFrame], titles: dict[str, str]) -> str:
    """The report of an analysis. A part that fails is named in the notes, and the rest is kept."""
    matplotlib.use("agg")
    best = found.fits[found.best]

    def figure(name: str, draw: Callable[[], Any], caption: str) -> str:
        with found.step(f"The plot of {name}"):
            picture, data = np.ravel(draw())[0].figure, io.BytesIO()
            picture.savefig(data, format="png", dpi=150)
            plt.close(picture)
            source, width = base64.b64encode(data.getvalue()).decode(), round(100 * picture.get_figwidth())
            image = f'<img alt="Plot of {name}" width="{width}" src="data:image/png;base64,{source}">'
            return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"
        return ""

    def table(frame: pd.DataFrame, title: str) -> str:
        return f'<p>{escape(title)}.</p><div class="table">{frame.rename_axis(None).to_html(border=0)}</div>'

    def result(name: str) -> str:
        return table(tables[name], titles[name]) if name in tables else ""

    sections = {
        "The series": [
            figure(
                "the series",
                lambda: plots.series(best.predictor.series),
                "Correlations outside the band are unlikely to be noise.",
            )
        ]
    }
    if found.comparison is not None:
        caption = "A model whose bar reaches the dashed line cannot be told from the best."
        sections["Comparison"] = [
            result("comparison"),
            figure("the comparison", lambda: plots.comparison(found.comparison), caption),
        ]
    if found.forecast is not None:
        sections["Forecast"] = [
            figure("the forecast", found.forecast.plot, f"By {escape(found.best)}."),
            result("forecast"),
        ]
    sections["The best model"] = parts = [result("posterior")]
    if "transition" in best.idata["posterior"]:
        parts.append(
            figure("the transitions", lambda: plots.transition(best), "Posterior mean probability of each move.")
        )
    if best.predictor.process.has_states:
        parts.append(figure("the states", lambda: plots.states(best), "The most likely states, and how sure they are."))
    sections["Does it fit?"] = parts = [
        result("checks"),
        figure(
            "the checks",
            lambda: plots.checks(best),
            "Each statistic of the series, among those of simulated series. Red marks a misfit.",
        ),
        figure(
            "the rootogram",
            lambda: plots.rootogram(best),
            "How often each value occurs, and how often the model expects it.",
        ),
        figure(
            "the PIT",
            lambda: plots.pit(best),
            "Flat if the one-step forecasts are calibrated; a U shape means that they are too narrow.",
        ),
        figure(
            "the residuals", lambda: plots.residuals(best), "Under the model these are independent and standard normal."
        ),
    ]
    with found.step("The scores"):
        parts.append(table(best.scores().dropna().to_frame().round(3), "Mean one-step scores; smaller is better"))
        parts.append(
            table(
                best.coverage().dropna(axis=1).round(3),
                "One-step intervals: their coverage, and what whole-number intervals should cover",
            )
        )

    title = escape(f"{best.predictor.series.name} in {found.source}")
    notes = "".join(f"<li>{escape(note)}</li>" for note in found.notes)
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
            f"<p>The best of {len(found.fits)} model(s) is <strong>{escape(found.best)}</strong>.</p>",
            f'<ul class="notes">{notes}</ul>' if notes else "",
            *(f"<h2>{heading}</h2>{''.join(content)}" for heading, content in sections.items()),
            f"<footer><p>Made by bayescount {__version__}.</p></footer></body></html>",
        ]
    )
