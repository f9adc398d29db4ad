"""What the commands print."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

import pandas as pd

from fishnet.inventory.columns import modelled_column
from fishnet.messages.catalogue import PLAN
from fishnet.messages.notes import note
from fishnet.messages.phrases import count, figure, some
from fishnet.model.limits import GAIN_TOLERANCE, reaches
from fishnet.model.objective import SEA_RUN, Feature
from fishnet.parallel import meanwhile
from fishnet.results.basis import Basis, basis
from fishnet.results.network import NetworkResult
from fishnet.results.plan import NO_REGRET, EvaluationResult, PlanResult, ScheduleResult, UncertaintyResult
from fishnet.results.ranking import RankingResult
from fishnet.results.site_names import site_names
from fishnet.results.sweeps import AuditResult, ComparisonResult, ExplanationResult, FrontierResult
from fishnet.results.tradeoff import TradeoffResult
from fishnet.schema.columns import FOUND_AS
from fishnet.schema.doubts import DOUBTS
from fishnet.summaries.tables import as_columns, without_geometry

_MOST_SCHEDULED = 40
_SURVEYS_SHOWN = 10
_MOST_SHOWN = 30
_STATUSES = {"too_far": "too far from a stream", "no_geometry": "with no place", "no_stream": "on no stream"}
#: Each method in a planner's words.
METHOD_NAMES = {
    "dp": "exact search",
    "priced": "exact search, with prices",
    "general": "exact search, with branches",
    "milp": "general solver",
    "gabp-paths": "greedy, with whole paths and pruning",
    "gabp": "greedy, with pruning",
    "ga": "greedy",
    "sr": "ranking",
    "sr-upgrade": "ranking, with upgrades",
    "given": "your own",
}


def _counted(times: Mapping[str, int]) -> str:
    return ", ".join(f"{number:,} {name}" for name, number in times.items())


def _statuses(network: NetworkResult) -> str:
    statuses = {
        _STATUSES.get(str(own), str(own)): times for own, times in network.table["status"].value_counts().items()
    }
    lines = [f"Barriers: {_counted(statuses)}."]
    if FOUND_AS in network.table:
        found = {str(kind): times for kind, times in network.table[FOUND_AS].value_counts().items()}
        lines.append(f"Of those, known only from maps: {_counted(found) or 'none'}.")
    return "\n".join(lines)


def _kinds(times: Mapping[str, int]) -> str:
    return "; ".join(f"{DOUBTS[kind].title if kind in DOUBTS else kind} ({number:,})" for kind, number in times.items())


def network_summary(network: NetworkResult) -> str:
    totals, lines = network.record.totals, [_statuses(network)]
    if "stream_length_m" in totals:
        lines.append(f"Streams: {figure(totals['stream_length_m'] / 1000)} km in {count(totals['rivers'], 'river')}.")
        if dropped := totals.get("dropped_lines"):
            lines.append(f"Lines left out: {_counted(dropped)}.")
        lines.append(
            f"Habitat: {network.amount(totals['habitat_above_barriers'])} above barriers, "
            f"{network.amount(totals['habitat_below_barriers'])} below them."
        )
        for species, habitat in network.reachable_habitat.items():
            lines.append(f"Within natural limits{(f' for {species}' if species else '')}: {network.amount(habitat)}.")
        if doubts := totals.get("review_doubts", totals["review"]):
            lines.append(f"To review: {_kinds(doubts)}.")
        if settled := Counter(totals["review"]) - Counter(doubts):
            lines.append(f"Recorded, with no need to check: {_kinds(settled)}.")
    return "\n".join(lines)


def steps_shown(plan: PlanResult) -> pd.DataFrame:
    """Without the columns that say nothing of this plan."""
    steps = plan.step_table
    shown = steps.assign(site=site_names(steps), depends_on=steps["depends_on"].fillna(""))
    shown = shown.filter(
        [
            "order",
            "period",
            "id",
            "site",
            "option",
            "cost",
            "gain",
            *(f"{name}_benefit" for name in plan.benefits),
            "depends_on",
        ]
    )
    if modelled_column(plan.network.table) and steps["modelled"].any():
        shown.insert(len(shown.columns) - 1, "modelled", steps["modelled"].map({0: "", 1: "yes"}))
    idle = [name for name in ("site", "depends_on") if (shown[name] == "").all()]
    idle += ["option"] if plan.network.repair_options is None and (shown["option"] == "1").all() else []
    idle += ["cost"] if plan.problem.record.find("without_costs") else []
    return shown.drop(columns=idle).rename(columns={"gain": "score"} if plan.is_weighted else {})


def _are_close(survey: pd.DataFrame) -> bool:
    """Whether the first two values lie within two standard errors of each other."""
    values, errors = (survey[name].head(2).tolist() for name in ("survey_value", "survey_value_se"))
    return len(values) == 2 and values[0] - values[1] < 2 * math.hypot(*errors)


def plan_summary(plan: PlanResult, *, is_brief: bool = False) -> str:
    """A brief one has the answer and what it rests on, and leaves out the network and the other kind of fish."""
    if type(plan) is PlanResult:  # these take walks over the whole tree, as does the headline's ranking
        meanwhile(lambda: is_brief or plan.resident)
        meanwhile(lambda: plan.step_table)
    of_network = _statuses(plan.network) if is_brief else network_summary(plan.network)
    lines = [of_network, *headline(plan, is_brief=is_brief), *_done(plan), *_changed(plan)]
    if isinstance(plan, UncertaintyResult):
        certainty = without_geometry(plan.certainty).drop(
            columns=["no_regret"] if plan.record.find("held_fixed") else []
        )
        lines += ["\nHow often each barrier is chosen:", as_columns(certainty.round(3))]
        worth = without_geometry(plan.survey[plan.survey["survey_value"] > 0]).head(_SURVEYS_SHOWN)
        if len(worth):
            unit = f", in {plan.unit}" if plan.unit else ""
            lines += [f"\nSurvey first. A survey's value is the gain to expect from it{unit}:", as_columns(worth)]
            lines += ["The first two are too close to tell apart. More draws may settle it."] * _are_close(worth)
        else:
            lines.append("\nNo one survey, of the values that were varied, would change the plan.")
        return "\n".join(lines)
    if isinstance(plan, RankingResult):
        steps = plan.steps.drop(columns=(["proved"] if plan.status == "optimal" else []))
        first = plan.listed[plan.listed["step"] <= _MOST_SHOWN]
        named = pd.Series(plan.names(first["id"]), dtype=object).groupby(first["step"].to_numpy()).agg(", ".join)
        steps["repairs"] = steps["step"].map(named).fillna(steps["repairs"])
        return "\n".join([*lines, as_columns(steps[[*steps.columns.drop("repairs"), "repairs"]])])
    if isinstance(plan, ScheduleResult):
        periods = plan.periods.drop(columns=["habitat_before", "habitat_after"])
        return "\n".join([*lines, as_columns(periods, len(periods)), as_columns(steps_shown(plan), _MOST_SCHEDULED)])
    text = "\n".join([*lines, as_columns(steps_shown(plan))]).strip()
    return f"{text}\n\n{_against_the_best(plan)}" if isinstance(plan, EvaluationResult) else text


def _done(plan: PlanResult) -> list[str]:
    if (done := plan.problem.done) is None or done.table.empty:
        return []
    amount = plan.amount
    return [
        f"Done so far: {count(len(done.table), 'repair')} for {figure(done.spent)}, gaining {amount(done.score.gain)}. "
        f"With this plan: {figure(done.spent + plan.cost)} for {amount(done.score.gain + plan.gain)}."
    ]


def _changed(plan: PlanResult) -> list[str]:
    if (changes := plan.changes) is None:
        return []
    sites = {"New sites": changes.new_sites, "Sites that have gone": changes.gone_sites}
    repairs = {"Now repaired": changes.added, "No longer repaired": changes.dropped}
    repairs["Repaired in another way"] = changes.other_option
    left = ""
    if _done(plan):  # "repaired" would now be taken for "built"
        labels = "Added to the plan", "Dropped from the plan", "Planned in another way"
        repairs, left = dict(zip(labels, repairs.values(), strict=True)), " of the work left"
    figures = [
        f"the {what} goes from {before} to {now}" if before != now else f"the {what} is the same"
        for what, before, now in (
            ("cost" + left, figure(changes.cost_before), figure(plan.cost)),
            ("gain" + left, plan.amount(changes.gain_before), plan.amount(plan.gain)),
        )
    ]
    same = "the repairs are the same, " if not any(repairs.values()) else ""
    listed = [f"  {label}: {some(ids, _MOST_SHOWN)}." for label, ids in (repairs | sites).items() if ids]
    return [f"Since the stored plan: {same}{' and '.join(figures)}.", *listed]


def headline(plan: PlanResult, *, is_brief: bool = False) -> list[str]:
    """The few lines that say what a plan costs and gains."""
    if isinstance(plan, ScheduleResult):
        return _schedule_headline(plan)
    if isinstance(plan, UncertaintyResult):
        return _uncertainty_headline(plan)
    lines = [
        _spending(plan),
        *rests_on(plan),
        _gained(plan),
        *_by_species(plan),
        *_benefits(plan),
    ]
    if spent := plan.problem.spent_by_group(plan.solution.options):
        lines.append(f"Spent by group: {some((f'{name} {figure(own)}' for name, own in spent.items()), _MOST_SHOWN)}.")
    if (
        not plan.solution.method.startswith(("sr", "rank"))
        and plan.gain > 0
        and (ranked := plan.ranking_gain) is not None
    ):
        lines.append(f"Ranking would gain {_against_ranking(plan, ranked)}.")
    if is_brief:
        return lines
    other, gain = plan.for_other_fish
    amount = plan.amount if other is SEA_RUN else plan.network.amount  # that for resident fish is a mean over species
    lines.append(f"{other.words.others_gain.format(amount(gain))}{_below(plan)}.")
    if (index := plan.connectivity) and not plan.objective.has(Feature.STRETCHES):
        kinds = ("diadromous", "potamodromous")
        changes = (f"{kind} {index[f'{kind}_before']:.1f} to {index[f'{kind}_after']:.1f}" for kind in kinds)
        where = ", along the main channels" if plan.problem.tree.channels else ""
        lines.append(f"Connectivity index{where}: {', '.join(changes)}.")
    return lines


def _by_species(plan: PlanResult) -> list[str]:
    return [
        f"  {row['species']}: gains {plan.network.amount(row['gain'])}, from {figure(row['habitat_before'])}."
        for row in plan.species.to_dict("records")
    ]


def _benefits(plan: PlanResult) -> list[str]:
    if not plan.benefits:
        return []
    each = ", ".join(f"{name} {figure(total)}" for name, total in plan.benefits.items())
    return [f"Benefits: {each}. With those, by their weights, the plan scores {figure(plan.value)}."]


def _below(plan: PlanResult) -> str:
    """What a figure for resident fish lacks, in a plan that was not made for them."""
    tree = plan.problem.tree
    if tree.mouths is not None:
        return ""
    if plan.network.kept_outlets is not None:
        return note("no_quality_below").text if plan.network.record.columns.quality else ""
    return ", leaving out any habitat below the barriers" if (tree.passability[:, tree.parent < 0] < 1).any() else ""


def _gained(plan: PlanResult) -> str:
    amount, change = plan.amount(plan.gain), f"{figure(plan.habitat_before)} to {figure(plan.habitat_after)}"
    if not plan.objective.has(Feature.STRETCHES):
        if plan.is_weighted:
            return f"Score: {figure(plan.gain)}, which adds up what each species gains, times its weight."
        return f"Gain: {amount}. Habitat that fish reach above barriers goes from {change}."
    index = plan.resident
    return (
        f"Gain: {amount}, or {index.index_gain:.2f} index points. What an average fish can reach goes from {change}, "
        f"and the potamodromous index from {index.index_before:.2f} to {index.index_after:.2f}."
    )


def rests_on(plan: PlanResult) -> list[str]:
    """A sentence each on what was assumed, and on what was not given; none if there is nothing to say."""
    about, lines = basis(plan), []
    shares = ((about.assumed_gain_share, "gain"), (about.assumed_cost_share, "cost"))
    if parts := [f"{_per_cent(share)} of its {what}" for share, what in shares if share > GAIN_TOLERANCE]:
        unseen = count(about.modelled_repairs, "repair is of a modelled crossing", "repairs are of modelled crossings")
        lines.append(
            f"It rests on assumed values for {' and '.join(parts)}."
            + (f" {unseen}, not yet surveyed." if about.modelled_repairs else "")
        )
    if modelled := _modelled(about):
        lines.append(f"It rests on {' and '.join(modelled)}.")
    lacks = (["natural barriers"] if not about.natural_barriers else []) + (
        ["habitat limits"] if about.habitat_limits is False else []
    )
    if lacks:
        counted = "every stream counts as habitat" if about.habitat_limits is False else "all the habitat counts"
        within = " as if fish could reach it" if not about.natural_barriers else ""
        lines.append(f"No {' or '.join(lacks)} were given, so {counted}{(',' if within else '')}{within}.")
    return lines


def _modelled(about: Basis) -> list[str]:
    found = {
        f"habitat as modelled by {about.habitat_model}": about.habitat_model,
        "heights from an elevation model": about.modelled_heights,
        "modelled widths": about.modelled_widths,
    }
    return [words for words, holds in found.items() if holds]


def rests_on_briefly(plan: PlanResult) -> str:
    """The same in one line, for a figure."""
    about = basis(plan)
    shares = ((about.assumed_gain_share, "gain"), (about.assumed_cost_share, "cost"))
    assumed = " and ".join(f"{_per_cent(share)} of the {what}" for share, what in shares if share > GAIN_TOLERANCE)
    parts = [f"assumed values for {assumed}"] if assumed else []
    parts += _modelled(about)
    parts += ["no natural barriers"] if not about.natural_barriers else []
    parts += ["all streams as habitat"] if about.habitat_limits is False else []
    return f"Rests on: {'; '.join(parts)}" if parts else ""


def _per_cent(share: float) -> str:
    return "under 1%" if share < 0.005 else "over 99%" if 0.995 <= share < 1 - GAIN_TOLERANCE else f"{share:.0%}"


def _spending(plan: PlanResult) -> str:
    solution = plan.solution
    spent = plan.chosen
    spent += "" if plan.problem.record.find("without_costs") else f" for {figure(plan.cost)}"
    if isinstance(plan, RankingResult) and plan.steps.empty:
        why = "no repair gains anything" if plan.up_to is None else "no whole step fits the budget"
        return f"The priority list is empty: {why}."
    if isinstance(plan, RankingResult):
        number = plan.steps["proved"].sum()
        steps = "each" if plan.status == "optimal" else f"{number:,} of them"
        proof = f"Stopping after {steps} is proved optimal" if number else "No step is proved optimal"
        return f"Priority list: {spent}, in {count(len(plan.steps), 'step')}. {proof}."
    if plan.budget is not None:
        spent += f" of a budget of {figure(plan.budget)}"
    if solution.proved:
        quality = "proved optimal"
    elif solution.upper_bound is not None and plan.benefits:
        quality = f"not proved optimal: no plan scores more than {figure(solution.upper_bound)}"
    elif solution.upper_bound is not None:
        quality = f"not proved optimal: no plan gains more than {plan.amount(solution.upper_bound)}"
    elif solution.cost_bound is not None:
        quality = f"not proved optimal: no plan costs less than {figure(solution.cost_bound)}"
    else:
        quality = "not proved optimal"
    return f"Plan: {spent} ({METHOD_NAMES.get(solution.method, solution.method)}; {quality})."


def _against_ranking(plan: PlanResult, ranked: float) -> str:
    if ranked <= 0:
        return "nothing"
    more = plan.gain / ranked - 1
    if abs(more) < GAIN_TOLERANCE:
        return "the same"
    return f"{plan.amount(ranked)}; this plan gains {abs(more):.1%} {'more' if more > 0 else 'less'}"


def _against_the_best(plan: EvaluationResult) -> str:
    amount, best = plan.amount, plan.best
    title = "The best plan" if best.status == "optimal" else "The best plan found"
    if reaches(plan.value, best.value):
        return f"{title} at this cost {'scores' if plan.benefits else 'gains'} no more."
    if plan.benefits:
        return f"{title} at this cost scores {figure(best.value)}:\n{as_columns(steps_shown(best))}"
    return (
        f"{title} at this cost gains {amount(best.gain)}, which is {amount(best.gain - plan.gain)} more:\n"
        f"{as_columns(steps_shown(best))}"
    )


def _schedule_headline(plan: ScheduleResult) -> list[str]:
    quality = "proved optimal"
    if plan.status != "optimal":
        quality = f"not proved optimal; within {plan.proof.gap:.3%} of a proved bound"
    return [
        f"Schedule: {plan.chosen} for {figure(plan.cost)} over {count(len(plan.periods), 'period')} ({quality}).",
        f"Gain: {plan.amount(plan.gain)} by the end; {figure(plan.proof.objective)} summed over the periods.",
        *_by_species(plan),
        *rests_on(plan),
    ]


def _uncertainty_headline(plan: UncertaintyResult) -> list[str]:
    about, amount = plan.estimates, plan.amount
    spread = "It does not vary, since no passability that it depends on is uncertain."
    if about["gain_sd"] > GAIN_TOLERANCE * abs(plan.gain):
        ends = (f"{figure(about[name])} (±{figure(about[name + '_se'])})" for name in ("gain_p05", "gain_p95"))
        spread = f"In {about['draws']:,} draws, nine in ten lie from {' to '.join(ends)}."
    expected = amount(plan.gain)
    if not plan.gain_is_expected:
        expected = f"{amount(about['gain_mean'])} (±{figure(about['gain_mean_se'])}), or {expected} at the mean values"
    lines = [
        f"{_spending(plan)} Every value is at its mean.",
        *rests_on(plan),
        f"Expected gain: {expected}. {spread}",
        f"Chance of overrunning the budget: {about['overrun']:.1%} (±{about['overrun_se']:.1%}).",
    ]
    if safe := about.get("confident"):
        lines.append(
            f"For {100 * safe['confidence']:g}% confidence: "
            f"{count(len(safe['repairs']), 'repair')} for an expected {figure(safe['cost'])}, gaining "
            f"{amount(safe['gain'])}; within budget in {safe['within_budget']:.1%} "
            f"(±{safe['within_budget_se']:.1%}) of fresh draws. Not proved optimal."
        )
    steady = f"{count(int(plan.certainty['no_regret'].sum()), 'repair')} chosen in {NO_REGRET:.0%} of draws or more."
    held = plan.record.find("held_fixed")
    # While guesses are held fixed, a repair may be steady only because they are.
    lines.append(f"{steady} {held.text}" if held else f"No regret: {steady}")
    return [*lines, "Each ± is one standard error."]


def crossings_summary(crossings: pd.DataFrame) -> str:
    modelled = int(crossings["modelled"].sum())
    shown = crossings.filter(
        ["id", "found_as", "surveyed_id", "stream_name", "upstream_habitat", "longitude", "latitude"]
    )
    places = {name: shown[name].map("{:.5f}".format) for name in ("longitude", "latitude") if name in shown}
    return (
        f"Crossings: {len(crossings):,}, of which {modelled:,} are modelled and {len(crossings) - modelled:,} surveyed."
        f"\n{as_columns(shown.assign(**places).dropna(axis=1, how='all'))}"
    )


def frontier_summary(frontier: FrontierResult) -> str:
    largest = max(frontier.plans, key=lambda plan: plan.money)
    lines = [network_summary(largest.network), as_columns(frontier.table, len(frontier.table))]
    if said := rests_on(largest):
        lines.append(f"\nOf the plan at the largest budget: {' '.join(said)}")
    return "\n".join(
        lines + (["Each gain is a score, which adds up the species by weight."] if largest.is_weighted else [])
    )


def about_the_curve(curve: TradeoffResult) -> list[str]:
    first, count_of = curve.plans[0], count(len(curve.plans), "plan")
    is_proved = all(plan.status == "optimal" for plan in curve.plans)
    proof = "Each is proved" if is_proved else "For those marked optimal it is proved"
    if len(curve.plans) == 1:
        return [f"One plan is the best{'' if is_proved else ' found'} for both {' and '.join(curve.goals)}."]
    shared = (
        f"Every plan has {some(first.names(curve.shared), _MOST_SHOWN)}."
        if curve.shared
        else "No repair is in every plan."
    )
    return [
        f"{count_of}, from the best for {curve.goals[0]} to the best for {curve.goals[1]}. "
        f"{proof}: no plan does better in one aim without doing worse in the other.",
        shared,
        *(_last_step(curve, side, own.cost) for side, own in enumerate(curve.last_steps)),
    ]


def _last_step(curve: TradeoffResult, side: int, cost: float) -> str:
    goal, other = curve.goals[side], curve.aims[1 - side]
    if not cost:
        return f"Giving up 5% of {goal} would do nothing for {curve.goals[1 - side]}."
    price = f"{curve.amount(1 - side, cost)} {'of' if other.sign > 0 else 'more for'} {other.name}"
    return f"The last 5% of {goal} {'costs' if other.sign > 0 else 'means'} {price}."


def tradeoff_summary(curve: TradeoffResult) -> str:
    return "\n".join([*about_the_curve(curve), *rests_on(curve.plans[0]), as_columns(curve.table, len(curve.table))])


def comparison_summary(comparison: ComparisonResult) -> str:
    gaps = [f"{method}_gap" for method in comparison.methods]
    by_budget = comparison.table[["budget", "best_gain", "status", *gaps]].round(dict.fromkeys(gaps, 2))
    by_method = comparison.gaps.round({"mean_gap": 2, "max_gap": 2})
    return f"Gaps to the exact plan, in per cent.\n{as_columns(by_budget, len(by_budget))}\n{as_columns(by_method)}"


def audit_summary(audit: AuditResult) -> str:
    table = audit.table
    amount = audit.network.amount if audit.record.options.get(PLAN + "species") is None else figure
    worst = table.iloc[int(table["gain_lost"].argmax())]
    verdict = "Your list gains as much as the best plan found, at every one of these budgets."
    if not reaches(worst["gain"], worst["best_gain"]):
        verdict = (
            f"Your list loses the most at a budget of {figure(worst['budget'])}: {amount(worst['gain_lost'])}, "
            f"or {worst['gain_lost'] / abs(worst['best_gain'] or 1):.1%} of the best gain."
        )
    stranded = f"Repairs stranded above a barrier that no fish pass:{as_columns(audit.stranded) or ' none.'}"
    return f"{verdict}\n{as_columns(table, len(table))}\n\n{stranded}"


def explanation_tables(explanation: ExplanationResult) -> dict[str, pd.DataFrame]:
    """Its tables, by their titles."""
    return {
        "If each decision were reversed": explanation.barriers.drop(columns="budgets"),
        "Repairs that pay only together": explanation.groups,
        "Other good plans": explanation.differences,
    }


def explanation_summary(explanation: ExplanationResult) -> str:
    unshown = ["gain_if_forced", "gain_if_excluded"]
    if explanation.plan.limits.target is None:
        unshown.append("extra_cost")
    parts = ["\n".join(headline(explanation.plan))]
    parts += ["What is lost below is of that score."] if explanation.plan.benefits else []
    for title, table in explanation_tables(explanation).items():
        shown = table.drop(columns=unshown, errors="ignore")
        parts.append(f"{title}:\n{as_columns(shown)}" if len(table) else f"{title}: none.")
    return "\n\n".join(parts)
