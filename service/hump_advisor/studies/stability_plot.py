"""The drawing of the stability study."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from hump_advisor.physics.body import Floats
from hump_advisor.studies.stability import StabilityCurves
from hump_config.layout import Route

LABELS = ("K_rail: onto the rail", "K_shoe: onto the shoe", "Squeezed out")
SHOWN_UP_TO = (3.0, 6.0, 6.0)


def stability_figure(curves: StabilityCurves, route: Route, permitted: Floats, title: str) -> Figure:
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    plan, *panels = figure.subplots(4, sharex=True, height_ratios=(1, 5, 5, 5))
    for row, (name, colour, spans) in enumerate(
        (
            ("retarders", "0.2", [(r.from_m, r.to_m) for r in route.retarders]),
            ("curves", "0.55", [(c.from_m, c.to_m) for c in route.curves]),
            ("poor track", "tab:brown", [(c.from_m, c.to_m) for c in route.conditions if c.state != "good"]),
        )
    ):
        plan.broken_barh([(start, end - start) for start, end in spans], (-row - 0.35, 0.7), color=colour)
        plan.text(-0.005, -row, name, transform=plan.get_yaxis_transform(), ha="right", va="center", size=8)
    plan.set(yticks=[], ylim=(-2.6, 0.6))

    colours = ["0.5", *colormaps["plasma"](np.linspace(0.0, 0.8, len(curves.coefficients) - 1))]
    for kind, panel in enumerate(panels):
        for stage, least in enumerate(curves.coefficients[:, kind].min(axis=2)):
            label = f"stage {stage}" if stage else "released"
            panel.plot(
                curves.head_m, least, color=colours[stage], linewidth=1.3, label=label, zorder=30 - stage
            )
        panel.axhline(permitted[kind], color="tab:red", linestyle="--", linewidth=1, label="permitted")
        top = max(SHOWN_UP_TO[kind], min(1.1 * curves.coefficients[:, kind].min(), 10.5))
        panel.set(ylabel=LABELS[kind], ylim=(-0.1, top))
        panel.grid(alpha=0.3)
    panels[-1].set(xlabel="Leading coupler, m from the crest", xlim=(curves.head_m[0], curves.head_m[-1]))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=9, frameon=False)
    return figure
