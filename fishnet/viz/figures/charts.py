"""Charts of frontiers, gaps, schedules and uncertainty."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from fishnet.errors import refusal
from fishnet.messages.phrases import count, figure, short, with_capital
from fishnet.model.aims import GAIN
from fishnet.results.plan import PlanResult, ScheduleResult, UncertaintyResult
from fishnet.results.sweeps import ComparisonResult, FrontierResult
from fishnet.results.tradeoff import TradeoffResult
from fishnet.summaries.board import Units
from fishnet.summaries.text import rests_on_briefly
from fishnet.viz import palette
from fishnet.viz.figures.canvas import habitat_scale, habitat_text, new_axes, plain, set_title, style_chart

_SIZE, _MOST_NUMBERED = (7.5, 4.6), 25


def _gain_axis(plan: PlanResult, largest: float, label: str = "Gain in {}") -> tuple[float, str]:
    scale, unit = habitat_scale(plan.unit, largest)
    label = label.format("all species, by weight" if plan.is_weighted else plan.objective.words.measure)
    return scale, f"{label} ({unit})" if unit else label


def _row_labels(ax: Axes, ids: pd.Series | np.ndarray) -> None:
    ax.set_yticks(range(len(ids)), [plain(name if len(name) <= 24 else name[:23] + "…") for name in ids])
    ax.set_ylim(len(ids) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0, labelsize=8)


def plot_frontier(
    frontier: FrontierResult, ax: Axes | None = None, *, chosen: PlanResult | None = None, title: str | None = None
) -> Axes:
    """Draw the best gain against budget (the paper's Figure 5), with the ranking curve and a `chosen` plan."""
    ax, table = new_axes(ax, _SIZE), frontier.table.sort_values("budget")
    first = frontier.plans[0]
    scale, label = _gain_axis(first, table["gain"].max())
    # A best plan may give up habitat for a benefit, so only its score is sure to rise with the budget.
    if has_score := first.problem.tree.benefits is not None and first.problem.tree.benefits.weights.any():
        table = frontier.table.assign(gain=[own.value for own in frontier.plans]).sort_values("budget")
        scale, label = 1.0, plain(f"Score: habitat, plus {' and '.join(first.benefits)} by weight")
    dots = 3.5 if len(table) <= 40 else 0
    name = "Best plan, proved" if (table["status"] == "optimal").all() else "Best plan found"
    ax.plot(
        table["budget"],
        table["gain"] / scale,
        color=palette.BLUE,
        marker="o",
        linewidth=2,
        label=name,
        zorder=3,
        markersize=dots,
    )
    if table["ranking_gain"].notna().any():
        ax.plot(
            table["budget"],
            table["ranking_gain"] / scale,
            color=palette.VERMILION,
            marker="^",
            linestyle="--",
            linewidth=1.4,
            label="Scoring and ranking",
            markersize=dots,
        )
    if chosen is not None:
        money, height = chosen.money, chosen.value if has_score else chosen.gain / scale
        ax.plot([money, money], [0, height], color=palette.MUTED, linewidth=0.8, linestyle=":")
        worth = f"a score of {figure(height)}" if has_score else habitat_text(chosen.gain, chosen.unit)
        text = f"This plan: {worth} for {short(money)}"
        ax.plot(
            money,
            height,
            "o",
            color=palette.INK,
            markersize=8,
            markeredgecolor=palette.PAPER,
            zorder=4,
            label=plain(text),
        )
    style_chart(ax, "Budget", label, money_x=True)
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=min(0, table["gain"].min() / scale))
    ax.legend(frameon=False, loc="lower right", fontsize=9)
    set_title(
        ax, title or "What each budget buys", rests_on_briefly(chosen or max(frontier.plans, key=lambda own: own.money))
    )
    return ax


def plot_tradeoff(curve: TradeoffResult, ax: Axes | None = None, *, title: str | None = None) -> Axes:
    """Draw each plan by its two aims. There are no plans between the dots, so only a faint line joins them."""
    ax, labels, amounts = new_axes(ax, _SIZE), [], curve.amounts.copy()
    for side, aim in enumerate(curve.aims):
        scale, unit = habitat_scale(curve.unit(side), float(np.abs(amounts[:, side]).max()))
        amounts[:, side] /= scale
        name = (
            "Habitat gained"
            if aim.place == GAIN
            else f"Opened to {aim.name}"
            if aim.name in curve.plans[0].problem.tree.species
            else f"{aim.name}, summed over the repairs"
        )
        labels.append(plain(name + (f" ({unit})" if unit else "") + (", less is better" if aim.sign < 0 else "")))
    is_proved = np.array([plan.status == "optimal" for plan in curve.plans])
    ax.plot(*amounts.T, color=palette.SKY, linewidth=1, zorder=2)
    ax.scatter(
        amounts[:, 0],
        amounts[:, 1],
        34,
        np.where(is_proved, palette.BLUE, palette.PAPER).tolist(),
        edgecolors=palette.BLUE,
        zorder=3,
    )
    for number, place in enumerate(amounts if len(amounts) <= _MOST_NUMBERED else (), start=1):
        ax.annotate(str(number), place, (5, 4), textcoords="offset points", fontsize=7.5, color=palette.MUTED)
    style_chart(ax, *labels)
    first = curve.plans[0]
    budget = "" if first.budget is None else f", for a budget of {short(first.budget)}"
    proof = "Each dot is a plan, proved" if is_proved.all() else "Each dot is a plan, and the filled ones are proved"
    lines = [f"{proof}: none does better in one aim without doing worse in the other", rests_on_briefly(first)]
    set_title(ax, title or with_capital(f"{' against '.join(curve.names)}{budget}"), "\n".join(filter(None, lines)))
    return ax


def plot_gaps(comparison: ComparisonResult, ax: Axes | None = None, *, title: str | None = None) -> Axes:
    """Draw each heuristic's gap to the exact plan against budget (the paper's Figures 6 and 7)."""
    ax, table = new_axes(ax, _SIZE), comparison.table.sort_values("budget")
    for method in sorted(comparison.methods, key=list(palette.METHODS).index):
        colour, marker = palette.METHODS[method]
        gap = table[f"{method}_gap"]
        if method != "sr-upgrade" or not gap.equals(table["sr_gap"]):
            name = method.upper().replace("-UPGRADE", " with upgrades").replace("-PATHS", " with paths")
            label = f"{name}: {gap.mean():.2f}% on average"
            ax.plot(
                table["budget"],
                gap,
                color=colour,
                marker=marker,
                markersize=4 * (len(table) <= 40),
                linewidth=1.4,
                label=label,
                clip_on=False,
                zorder=3 + (method == "gabp"),
            )
    style_chart(ax, "Budget", "Gain short of the exact plan", money_x=True)
    ax.yaxis.set_major_formatter(PercentFormatter())
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=min(0, table.filter(like="_gap").min().min()))
    ax.legend(frameon=False, fontsize=9)
    set_title(ax, title or "What each shortcut loses")
    return ax


def plot_barriers_by_budget(
    frontier: FrontierResult, ax: Axes | None = None, *, title: str | None = None, most: int = 45
) -> Axes:
    """Show at which budgets each barrier is repaired. Of more than `most` barriers, an even sample is shown."""
    budgets = frontier.table["budget"].to_numpy()
    chosen = frontier.is_repaired[:, np.argsort(budgets)]
    ever = np.flatnonzero(chosen.any(axis=1))
    if not len(ever):
        raise refusal("nothing_repaired")
    ever = ever[np.lexsort((-chosen[ever].sum(axis=1), chosen[ever].argmax(axis=1)))]
    rows = ever[np.unique(np.linspace(0, len(ever) - 1, most).round().astype(int))]
    ax = new_axes(ax, (_SIZE[0], 1.8 + 0.17 * len(rows)))
    grid = np.arange(len(budgets) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5
    ax.pcolormesh(
        *grid,
        chosen[rows],
        cmap=ListedColormap(["#f0f0f0", palette.BLUE]),
        vmin=0,
        vmax=1,
        edgecolors=palette.PAPER,
        linewidth=0.6 * (len(budgets) <= 60),
    )
    style_chart(ax, "Budget", "", grid="")
    ticks = np.arange(len(budgets))[:: -(len(budgets) // 11 + 1)]
    ax.set_xticks(ticks, [short(value) for value in np.sort(budgets)[ticks]])
    _row_labels(ax, frontier.plans[0].problem.tree.ids[rows])
    ax.spines[:].set_visible(False)
    sample = f"; {len(rows)} of the {len(ever):,} ever chosen are shown" if len(rows) < len(ever) else ""
    set_title(ax, title or "Which barriers each budget repairs", f"Blue: in the best plan for that budget{sample}")
    return ax


def _uncertain(plan: PlanResult, figure: str) -> UncertaintyResult:
    if not isinstance(plan, UncertaintyResult):
        raise refusal("no_uncertainty", figure=figure)
    return plan


def plot_schedule(
    schedule: PlanResult, ax: Axes | None = None, *, title: str | None = None, units: Units | None = None
) -> Axes:
    """Draw the gain in force in each period, stacked by the period that paid for it."""
    if not isinstance(schedule, ScheduleResult):
        raise refusal("no_schedule")
    periods = schedule.periods
    ax, number = new_axes(ax, _SIZE), periods["period"].to_numpy()
    scale, label = _gain_axis(schedule, periods["total_gain"].max())
    if units:
        scale, label = units.scale, f"Gain ({units.habitat_unit})".removesuffix(" ()")
    for k, (row, colour) in enumerate(
        zip(periods.to_dict("records"), palette.period_colours(len(periods)), strict=True)
    ):
        ax.bar(
            number[k:],
            row["gain"] / scale,
            0.72,
            (row["total_gain"] - row["gain"]) / scale,
            color=colour,
            edgecolor=palette.PAPER,
            linewidth=0.6,
        )
        if len(periods) <= 8:
            text = f"+{count(row['repair_count'], 'repair')}\nfor {short(row['cost'])}"
            ax.annotate(
                text,
                (row["period"], row["total_gain"] / scale),
                (0, 3),
                textcoords="offset points",
                ha="center",
                va="bottom",
                fontsize=8.5,
            )
    style_chart(ax, "Funding period", label)
    ax.set_xticks(number[:: len(number) // 20 + 1])
    ax.set_ylim(top=1.16 * periods["total_gain"].max() / scale or 1)
    set_title(ax, title or "Habitat gained, period by period", "Each shade is the repairs of one period")
    return ax


def plot_certainty(result: PlanResult, ax: Axes | None = None, *, title: str | None = None, most: int = 30) -> Axes:
    """Draw how often each barrier is chosen when each draw is solved exactly, with 95% intervals."""
    result = _uncertain(result, "certainty")
    table = result.certainty
    many = table["in_plan"].sum() > most
    table = table if many else table[table["in_plan"].astype(bool) | (np.arange(len(table)) < most)]
    ax = new_axes(ax, _SIZE if many else (_SIZE[0], 2.2 + 0.17 * len(table)))
    sure, planned = table["no_regret"].to_numpy(dtype=bool), table["in_plan"].to_numpy(dtype=bool)
    kinds = {
        result.steady_label: (sure, palette.GREEN),
        "In the plan": (planned & ~sure, palette.BLUE),
        "Not in the plan": (~planned & ~sure, palette.GREY),
    }
    colours = np.select([own for own, _ in kinds.values()], [colour for _, colour in kinds.values()], "")
    share, label = table["chosen_share"].to_numpy(), "Share of draws in which it is chosen"
    if many:
        ax.bar(np.arange(1, len(table) + 1), share, 1.0, color=colours.tolist(), linewidth=0)
        style_chart(ax, "Barriers, from the most often chosen", label)
        ax.set(xlim=(0.5, len(table) + 0.5), ylim=(0, 1))
    else:
        reach = 1.96 * table["chosen_share_se"].to_numpy()
        ax.barh(
            range(len(table)),
            share,
            0.72,
            xerr=[np.minimum(reach, share), np.minimum(reach, 1 - share)],
            color=colours.tolist(),
            error_kw={"linewidth": 0.8},
        )
        style_chart(ax, label, "", grid="x")
        _row_labels(ax, table["id"])
        ax.set_xlim(0, 1)
    (ax.yaxis if many else ax.xaxis).set_major_formatter(PercentFormatter(1))
    ax.legend(
        handles=[Patch(color=colour, label=name) for name, (own, colour) in kinds.items() if own.any()],
        frameon=False,
        fontsize=9,
        loc="upper right" if many else "lower right",
    )
    set_title(
        ax,
        title or "How sure each repair is",
        f"{result.estimates['draws']:,} draws, each solved exactly",
    )
    return ax


def plot_survey(result: PlanResult, ax: Axes | None = None, *, title: str | None = None, most: int = 15) -> Axes:
    """Draw what knowing each barrier's true values would add, with 95% intervals."""
    table = _uncertain(result, "survey").survey.head(most)
    ax = new_axes(ax, (_SIZE[0], 2 + 0.2 * len(table)))
    scale, label = _gain_axis(result, table["survey_value"].max(), "Expected gain from knowing its true values")
    ax.barh(
        range(len(table)),
        table["survey_value"] / scale,
        0.72,
        xerr=1.96 * table["survey_value_se"] / scale,
        color=palette.PURPLE,
        error_kw={"linewidth": 0.8},
    )
    style_chart(ax, label, "", grid="x")
    _row_labels(ax, table["id"])
    set_title(ax, title or "Where a survey is worth most", "Lines are 95% intervals of the sampling error")
    return ax
