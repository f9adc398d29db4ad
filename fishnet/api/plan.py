"""The public face of a plan, and of its special kinds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from fishnet.api.network import Network
from fishnet.api.public import Wrapper, public, result_of
from fishnet.inventory.review import with_remedies
from fishnet.messages.phrases import figure
from fishnet.options.declaring import FilePath
from fishnet.pipeline.saving import Contents, plan_contents, save
from fishnet.results.field_lists import field_list
from fishnet.results.plan import EvaluationResult, PlanResult, ScheduleResult, UncertaintyResult
from fishnet.results.ranking import RankingResult
from fishnet.summaries.as_json import done_json, notes_json, periods_json, plan_json, steps_json
from fishnet.summaries.tables import as_html, without_geometry
from fishnet.summaries.text import headline, plan_summary, steps_shown

if TYPE_CHECKING:
    import geopandas
    from matplotlib.axes import Axes


class Plan(Wrapper[PlanResult]):
    """The result of `solve`. Habitat figures count what lies above barriers, weighted over the species.

    For resident fish, they are the habitat that an average fish can reach.
    """

    def __init__(self, result: PlanResult, network: object = None) -> None:
        super().__init__(result)
        is_its_own = isinstance(network, Network) and result_of(network) is result.network
        self._network = cast(Network, network) if is_its_own else Network(result.network)

    @property
    def network(self) -> Network:
        """The network that it was made for."""
        return self._network

    @property
    def method(self) -> str:
        """The method that chose the repairs, such as "dp"; "given" for a plan that was brought."""
        return self._result.solution.method

    @property
    def status(self) -> str:
        """The word "optimal" only when that is proved, else "feasible"."""
        return self._result.status

    @property
    def budget(self) -> float | None:
        """The most that it might cost, or None if it had no budget."""
        return self._result.budget

    @property
    def cost(self) -> float:
        """What the repairs cost in all."""
        return self._result.cost

    @property
    def habitat_before(self) -> float:
        """The habitat above barriers today, each part counted by the share of fish that reach it."""
        return self._result.habitat_before

    @property
    def habitat_after(self) -> float:
        """The same once the repairs are made."""
        return self._result.habitat_after

    @property
    def gain(self) -> float:
        """`habitat_after` less `habitat_before`."""
        return self._result.gain

    @property
    def benefits(self) -> dict[str, float]:
        """With `benefit`, each column's total over the repairs."""
        return self._result.benefits

    @property
    def score(self) -> float:
        """What the plan makes the most of: the gain, plus each benefit times its weight."""
        return self._result.value

    @property
    def upper_bound(self) -> float | None:
        """No plan within the limits has a higher `score`; None if the method proves nothing."""
        return self._result.solution.upper_bound

    @property
    def seconds(self) -> float:
        """The time that the solve took, without reading files or loading code."""
        return self._result.solution.seconds

    @property
    def assumptions(self) -> list[str]:
        """What was assumed in making it and its network, a sentence or two each."""
        return [told.text for told in self._result.record.assumptions.values()]

    @property
    def notes(self) -> list[dict[str, Any]]:
        """The assumptions and warnings for a program: each with its `code`, `level`, `text` and `ids`."""
        return notes_json(self._result.record)

    @property
    def warnings(self) -> list[str]:
        """What was found amiss, and what to do about it."""
        return [told.text for told in self._result.record.warnings.values()]

    @property
    def species(self) -> pd.DataFrame:
        """Each species' weight and unweighted habitat. Empty if none was named."""
        return self._result.species

    @property
    def ranking_gain(self) -> float | None:
        """What scoring and ranking gains, by the better of its rules; None under limits that it cannot honour."""
        return self._result.ranking_gain

    @property
    def connectivity(self) -> dict[str, float] | None:
        """The Dendritic Connectivity Index before and after, 0 to 100, over the species. None without streams."""
        return self._result.connectivity

    @property
    def sea_run(self) -> dict[str, float]:
        """What it does for fish from the sea, whatever its objective: `habitat_before`, `habitat_after` and `gain`."""
        return self._result.sea_run._asdict()

    @property
    def resident(self) -> dict[str, float]:
        """The same for an average resident fish, and as `index_before`, `index_after` and `index_gain`."""
        return self._result.resident._asdict()

    @property
    def repairs(self) -> pd.DataFrame:
        """The repairs in the order of work, each with the gain of its step; a GeoDataFrame if they have places."""
        return self._result.network.as_geo(self._result.repair_table)

    @property
    def restorations(self) -> pd.DataFrame | None:
        """With `restoration`, the chosen works, in one order with the repairs. `gain` and `cost` include them."""
        table = self._result.restoration_table
        return None if table is None else self._result.network.as_geo(table)

    @property
    def barriers(self) -> pd.DataFrame:
        """The network's barriers with `selected`, `access_before` and `access_after`."""
        return self._result.network.as_geo(self._result.barrier_table)

    @property
    def streams(self) -> geopandas.GeoDataFrame | None:
        """The network's streams with `access_before` and `access_after`. None for a traced table."""
        batches = list(self._result.stream_batches())
        return self._result.network.as_layer(pd.concat(batches, ignore_index=True)) if batches else None

    @property
    def doubts(self) -> geopandas.GeoDataFrame | None:
        """The review items that bear on this plan, by falling `gain_at_stake`. None for a traced table."""
        doubts = self._result.doubts
        return None if doubts is None else self._result.network.as_layer(with_remedies(doubts.table))

    @property
    def changes(self) -> dict[str, Any] | None:
        """After `update`: the repairs `added` and `dropped`, `cost_before`, `gain_before`, and sites new and gone."""
        return None if self._result.changes is None else self._result.changes._asdict()

    @property
    def done(self) -> dict[str, Any] | None:
        """The `repairs` that are marked as made, their real `cost`, and the `gain` so far. None if there are none."""
        return done_json(self._result).get("done")

    def to_dict(self) -> dict[str, Any]:
        """Give the object that ``--json`` prints."""
        return plan_json(self._result)

    @public()
    def summary(self, *, brief: bool = False) -> str:
        """Say what was snapped, what to repair, the cost and the gain.

        brief: Give only what fits on one screen, as the command does without ``--verbose``.
        """
        return plan_summary(self._result, is_brief=brief)

    @public()
    def to_file(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write the plan.

        path: A .gpkg, styled for QGIS; a .csv of the repairs; an .xlsx of every table; a .png, .pdf or .svg; or a .gpx
            of the repairs, or under uncertainty of the sites to survey.
        """
        save(plan_contents(self._result), self.plot, path, overwrite)

    @public()
    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw its map; for a schedule the gain by period, and under uncertainty how often each barrier is chosen.

        options: Those of `plot_plan`, `plot_schedule` or `plot_certainty`.
        """
        from fishnet.viz.figures import charts, maps

        if isinstance(self._result, ScheduleResult):
            return charts.plot_schedule(self._result, ax, **options)
        if isinstance(self._result, UncertaintyResult):
            return charts.plot_certainty(self._result, ax, **options)
        return maps.plot_plan(self._result, ax, **options)

    def __repr__(self) -> str:
        return f"<Plan of {self._result.chosen}: cost {figure(self.cost)}, gain {figure(self.gain)}, {self.status}>"

    def _repr_html_(self) -> str:
        return as_html("\n".join(headline(self._result)), steps_shown(self._result))


class Evaluation(Plan):
    """A plan that the user brought. It is the result of `evaluate`."""

    _result: EvaluationResult

    @property
    def best(self) -> Plan:
        """The best plan at the same cost."""
        return Plan(self._result.best, self.network)


class Schedule(Plan):
    """All periods' repairs as one plan, in which each repair has a `period`. `status` is that of the schedule."""

    _result: ScheduleResult

    @property
    def periods(self) -> pd.DataFrame:
        """A row per period: its budget, what is spent and carried over, and what is gained."""
        return self._result.periods.copy()

    @property
    def objective(self) -> float:
        """The gain in force in each period, discounted and summed."""
        return self._result.proof.objective

    @property
    def gap(self) -> float:
        """How far the objective may lie under the best possible, as a share of the proved bound."""
        return self._result.proof.gap

    def to_list(self) -> list[dict[str, Any]]:
        """Give the list that ``--json`` prints: an object per period, with that period's repairs, cost and gain."""
        return periods_json(self._result)

    def _repr_html_(self) -> str:
        return as_html("\n".join(headline(self._result)), self.periods) + as_html("Repairs", steps_shown(self._result))


class Uncertainty(Plan):
    """The plan with the best expected gain, whose `gain` and `cost` are exact expectations, and how it holds up.

    Where an arm of a braid has an uncertain passability, `gain` is at the mean values, and the plan is not proved.
    """

    _result: UncertaintyResult

    @property
    def estimates(self) -> dict[str, Any]:
        """The sampled figures. Each has its standard error beside it, under the same name with ``_se``."""
        return dict(self._result.estimates)

    @property
    def certainty(self) -> pd.DataFrame:
        """The share of draws whose own best plan repairs each barrier, for those ever chosen or in the plan."""
        return self._result.network.as_geo(self._result.certainty)

    @property
    def survey(self) -> pd.DataFrame:
        """The barriers most worth surveying, by the expected gain from knowing their true values."""
        return self._result.network.as_geo(self._result.survey)

    @property
    def confident_repairs(self) -> pd.DataFrame | None:
        """With `confidence`, the repairs of a plan that stays within budget that often."""
        table = self._result.confident_repairs
        return None if table is None else self._result.network.as_geo(table)

    @public()
    def to_survey_list(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write `survey` for a field crew, with longitude and latitude, and names of streams and roads.

        path: A .gpx, .csv or .xlsx.
        """
        sites = field_list(self._result.network, self._result.survey)
        save(Contents(self._result.record, sites, {"survey": sites}, places=lambda: sites), None, path, overwrite)

    def _repr_html_(self) -> str:
        return as_html("\n".join(headline(self._result)), without_geometry(self._result.certainty))


class Ranking(Plan):
    """The result of `rank`. As a plan it is the whole list, and its `status` is optimal only if every step's is."""

    _result: RankingResult

    @property
    def steps(self) -> pd.DataFrame:
        """A row per step: its repairs, cost and gain, the running totals, and whether stopping there is proved best."""
        return self._result.steps.copy()

    @property
    def table(self) -> pd.DataFrame:
        """A row per repair, with its `step`; a GeoDataFrame if they have places."""
        return self._result.network.as_geo(self._result.listed)

    def to_list(self) -> list[dict[str, Any]]:
        """Give the list that ``--json`` prints: an object per step, with its repairs and the running cost and gain."""
        return steps_json(self._result)

    def _repr_html_(self) -> str:
        return as_html("\n".join(headline(self._result)), self.steps)


def plan_of(result: PlanResult) -> Plan:
    """A result in the public class of its kind."""
    kinds = {
        EvaluationResult: Evaluation,
        ScheduleResult: Schedule,
        UncertaintyResult: Uncertainty,
        RankingResult: Ranking,
    }
    return kinds.get(type(result), Plan)(result)
