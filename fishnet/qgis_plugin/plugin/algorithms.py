"""The Processing algorithms. Each turns its form into a fishnet command."""

from __future__ import annotations

import shlex
import sqlite3
import uuid
from contextlib import closing
from pathlib import Path
from typing import Any

from qgis import core

from .command import run_fishnet

#: From the top of the map down.
_LAYERS = ("repairs", "review", "barriers", "snaps", "outlets", "streams")


def _constant(group: str, name: str, old_home: Any, old_name: str) -> Any:
    """An enum member that later versions of QGIS moved into `Qgis`."""
    return getattr(getattr(core.Qgis, group), name) if hasattr(core.Qgis, group) else getattr(old_home, old_name)


_LINES, _POINTS, _ANY_GEOMETRY, _ANY_TABLE = (
    _constant("ProcessingSourceType", name, core.QgsProcessing, "Type" + name)
    for name in ("VectorLine", "VectorPoint", "VectorAnyGeometry", "Vector")
)
_ADVANCED = _constant("ProcessingParameterFlag", "Advanced", core.QgsProcessingParameterDefinition, "FlagAdvanced")
_DECIMAL = _constant("ProcessingNumberParameterType", "Double", core.QgsProcessingParameterNumber, "Double")


class _Algorithm(core.QgsProcessingAlgorithm):  # type: ignore[misc]  # QGIS has no stubs
    """A form whose parameters are named after the flags that they fill."""

    key = title = about = ""

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return self.about

    def createInstance(self) -> _Algorithm:
        return type(self)()

    def add(self, parameter: Any, advanced: bool = False) -> None:
        if advanced:
            parameter.setFlags(parameter.flags() | _ADVANCED)
        self.addParameter(parameter)

    def add_layer(self, name: str, label: str, kind: Any, optional: bool = False) -> None:
        self.add(core.QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional))

    def add_field(self, name: str, label: str, layer: str, advanced: bool = False) -> None:
        self.add(
            core.QgsProcessingParameterField(name, label, parentLayerParameterName=layer, optional=True),
            advanced,
        )

    def add_text(self, name: str, label: str, advanced: bool = False, optional: bool = True) -> None:
        self.add(core.QgsProcessingParameterString(name, label, optional=optional), advanced)

    def add_output(self, label: str, kinds: str) -> None:
        self.add_text("EXTRA", "Further options, as on the command line", advanced=True)
        self.add(core.QgsProcessingParameterFileDestination("OUTPUT", label, kinds))

    def add_values(self, layer: str, advanced: bool) -> None:
        self.add_field("PASSABILITY", "Passability field (default: passability)", layer, advanced)
        self.add_text("PASSABILITY_VALUES", "Numbers for words, such as Total=0,Partial=0.5", advanced)
        self.add_text("DEFAULT_PASSABILITY", "Passability where it is unknown, 0 to 1", advanced)
        self.add_field("COST", "Cost field (default: cost)", layer, advanced)
        self.add_text("DEFAULT_COST", "Cost where there is none, such as 100k")

    def flag_list(self, parameters: dict[str, Any], context: Any) -> list[str]:
        """A flag for each text, field and number that is filled in, and the further options."""
        words = []
        for definition in self.parameterDefinitions():
            name = definition.name()
            if definition.type() in ("string", "field", "number") and name != "EXTRA":
                value = self.parameterAsString(parameters, name, context).strip()
                words += [f"--{name.lower().replace('_', '-')}={value}"] * bool(value)
        extra = shlex.shlex(self.parameterAsString(parameters, "EXTRA", context), posix=True)
        extra.whitespace_split, extra.escape, extra.commenters = (
            True,
            "",
            "",
        )  # a backslash is part of a Windows path
        try:
            return words + list(extra)
        except ValueError:
            raise core.QgsProcessingException("A quotation mark in the further options is never closed.") from None

    def exported(self, parameters: dict[str, Any], name: str, context: Any) -> str | None:
        """Write a layer as QGIS sees it, with its filter, selection and unsaved edits, to a temporary GeoPackage."""
        source = self.parameterAsSource(parameters, name, context)
        if source is None:
            return None
        path = Path(core.QgsProcessingUtils.tempFolder()) / uuid.uuid4().hex / f"{name.lower()}.gpkg"
        path.parent.mkdir(parents=True)
        options = core.QgsVectorFileWriter.SaveVectorOptions()
        # With its own name for the key, a field called fid may repeat.
        options.driverName, options.layerOptions = "GPKG", ["FID=qgis_feature", "SPATIAL_INDEX=NO"]
        kind = core.QgsWkbTypes.multiType(source.wkbType()) if name in ("STREAMS", "ROADS") else source.wkbType()
        writer = core.QgsVectorFileWriter.create(
            str(path), source.fields(), kind, source.sourceCrs(), context.transformContext(), options
        )
        for feature in source.getFeatures(
            core.QgsFeatureRequest(),
            _constant(
                "ProcessingFeatureSourceFlag",
                "SkipGeometryValidityChecks",
                core.QgsProcessingFeatureSource,
                "FlagSkipGeometryValidityChecks",
            ),
        ):
            if not writer.addFeature(feature):
                raise core.QgsProcessingException(
                    f"A feature of {source.sourceName()} cannot be copied: {writer.errorMessage()}"
                )
        del writer
        return str(path)

    def whole_file(self, parameters: dict[str, Any], name: str, context: Any) -> tuple[str, str] | None:
        """The file and layer behind an input, if it is a GeoPackage or geodatabase used as it stands."""
        layer, value = self.parameterAsVectorLayer(parameters, name, context), parameters.get(name)
        narrowed = isinstance(value, core.QgsProcessingFeatureSourceDefinition) and (
            value.selectedFeaturesOnly or value.featureLimit != -1 or getattr(value, "filterExpression", "")
        )
        if layer is None or narrowed or layer.providerType() != "ogr" or layer.subsetString() or layer.isModified():
            return None
        parts = core.QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
        as_stored = (
            layer.fields().count() == layer.dataProvider().fields().count()
            and layer.crs() == layer.dataProvider().crs()
        )
        if as_stored and Path(parts["path"]).suffix.lower() in (".gpkg", ".gdb") and Path(parts["path"]).exists():
            return parts["path"], parts.get("layerName") or ""
        return None

    def run_to_layers(
        self, arguments: list[str], parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        output = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        printed = run_fishnet([*arguments, *self.flag_list(parameters, context), f"--output={output}"], feedback)
        if printed is None:
            return {}
        feedback.pushConsoleInfo(printed)
        if output.lower().endswith(".gpkg"):
            present = _tables(output)
            for rank, name in enumerate(_LAYERS):
                if name in present and context.project() is not None:
                    details = core.QgsProcessingContext.LayerDetails(
                        f"{Path(output).stem} {name}", context.project(), name
                    )
                    details.forceName, details.layerSortKey = True, -rank
                    context.addLayerToLoadOnCompletion(f"{output}|layername={name}", details)
        feedback.setProgress(100)
        return {"OUTPUT": output}


def _tables(path: str) -> set[str]:
    with closing(sqlite3.connect(path)) as database:
        return {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}


class BuildNetwork(_Algorithm):
    key, title = "build", "Build network"
    about = (
        "Snaps barriers to streams, traces the barrier tree and measures habitat. "
        "Look through the review layer, then use Plan repairs."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_layer("STREAMS", "Streams", _LINES)
        self.add_layer("BARRIERS", "Barriers (may be left out if there are roads)", _ANY_GEOMETRY, optional=True)
        self.add_field("ID", "Barrier id field (default: id)", "BARRIERS")
        self.add_values("BARRIERS", advanced=False)
        self.add(core.QgsProcessingParameterNumber("SNAP", "Furthest snap, in metres", _DECIMAL, 50, minValue=0))
        self.add_layer("NATURAL", "Natural barriers", _ANY_GEOMETRY, optional=True)
        self.add_layer("OUTLET", "River mouths", _POINTS, optional=True)
        self.add_text("MAX_GRADIENT", "Steepest reach that fish pass, such as 15% or coho=15%,steelhead=20%")
        self.add_field("SLOPE", "Slope field, if the streams have no heights", "STREAMS", advanced=True)
        self.add_layer("OBSERVATIONS", "Fish observations, which overrule natural barriers", _POINTS, optional=True)
        self.add_layer("ROADS", "Roads, whose unsurveyed crossings join the barriers", _LINES, optional=True)
        self.add_text("MODELLED_PASSABILITY", "Passability of those crossings, such as 0.5 or 0.2..0.8")
        self.add_field("HABITAT", "Habitat field of the streams (default: length)", "STREAMS")
        self.add_text("HABITAT_WHERE", "Only these lines are habitat, such as gradient < 0.05", advanced=True)
        self.add_output("Network", "GeoPackage (*.gpkg)")

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        files, flags = [], []
        for name in ("STREAMS", "BARRIERS", "NATURAL", "OUTLET", "OBSERVATIONS", "ROADS"):
            # A file is passed as it is where it can be, so that the tables beside the lines are found.
            path, layer = self.whole_file(parameters, name, context) or (
                self.exported(parameters, name, context),
                "",
            )
            if path and name in ("STREAMS", "BARRIERS"):
                files.append(path)
            elif path:
                flags.append(f"--{name.lower()}={path}")
            flags += [f"--{name.lower()}-layer={layer}"] * bool(layer)
        return self.run_to_layers(["build", *files, *flags], parameters, context, feedback)


class _OnNetwork(_Algorithm):
    """An algorithm whose input is the barriers layer of a built network, or a traced table."""

    def add_network(self) -> None:
        self.add_layer("NETWORK", "Barriers of a built network, or a traced table", _ANY_TABLE)

    def add_request(self) -> None:
        self.add_text("FORCE", "Ids that must be repaired, with commas between")
        self.add_text("EXCLUDE", "Ids that must be left")
        self.add_text("MODELLED", "Crossings that are not surveyed: repairable or fixed")
        self.add_values("NETWORK", advanced=True)
        for name, label in (("ID", "Id"), ("DOWNSTREAM", "Downstream id"), ("HABITAT", "Habitat")):
            self.add_field(name, f"{label} field of a traced table", "NETWORK", advanced=True)
        self.add_text("SPECIES", "Species and weights, such as coho=3,steelhead=1", advanced=True)
        self.add_text("TIME_LIMIT", "Time limit in seconds", advanced=True)

    def network(self, parameters: dict[str, Any], context: Any, feedback: Any) -> list[str]:
        """The arguments that name the network.

        Of a built one, barriers that are filtered out still block, but are not repaired.
        """
        layer = self.parameterAsVectorLayer(parameters, "NETWORK", context)
        path = Path(layer.source().split("|")[0]) if layer is not None and layer.providerType() == "ogr" else Path()
        if path.suffix.lower() != ".gpkg" or not {"run", "barriers"} <= _tables(str(path)):
            return [self.exported(parameters, "NETWORK", context) or ""]
        if layer.isModified():
            raise core.QgsProcessingException(
                f"{layer.name()} has edits that are not saved. Save or discard them, and run again."
            )
        if self.whole_file(parameters, "NETWORK", context) or "layername=barriers" not in layer.source():
            return [str(path)]
        shown = {str(feature["id"]) for feature in self.parameterAsSource(parameters, "NETWORK", context).getFeatures()}
        with closing(sqlite3.connect(str(path))) as database:
            hidden = [name for (name,) in database.execute("SELECT id FROM barriers") if name not in shown]
        if not hidden:
            return [str(path)]
        feedback.pushWarning(
            f"{len(hidden)} barriers are filtered out or not selected. They still block fish, but are not repaired."
        )
        listed = Path(core.QgsProcessingUtils.tempFolder()) / f"{uuid.uuid4().hex}.txt"
        listed.write_text("\n".join(hidden), encoding="utf-8")
        return [str(path), f"--exclude-list={listed}"]


class PlanRepairs(_OnNetwork):
    key, title = "plan", "Plan repairs"
    about = (
        "Finds the repairs that gain the most habitat within a budget, and proves it. "
        "Costs and passabilities that you have edited in the barriers layer are used."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_network()
        self.add_text("BUDGET", "Budget, such as 500k or 1.5M", optional=False)
        self.add_request()
        self.add_output("Plan", "GeoPackage (*.gpkg)")

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        return self.run_to_layers(
            ["solve", *self.network(parameters, context, feedback)], parameters, context, feedback
        )


class Frontier(_OnNetwork):
    key, title = "frontier", "Frontier"
    about = "Finds the best gain at each of many budgets, as a table and a chart."

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_network()
        self.add(core.QgsProcessingParameterNumber("STEPS", "Number of budgets", defaultValue=20, minValue=1))
        self.add_text("UP_TO", "Largest budget (default: the cost of repairing everything)")
        self.add_request()
        self.add_output("Table", "CSV (*.csv)")
        self.add(
            core.QgsProcessingParameterFileDestination(
                "CHART", "Chart", "PNG (*.png);;PDF (*.pdf);;SVG (*.svg)", optional=True
            )
        )

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        chart = self.parameterAsFileOutput(parameters, "CHART", context)
        arguments = [
            "frontier",
            *self.network(parameters, context, feedback),
            *[f"--output={chart}"] * bool(chart),
        ]
        results = self.run_to_layers(arguments, parameters, context, feedback)
        if results and context.project() is not None:
            context.addLayerToLoadOnCompletion(
                results["OUTPUT"],
                core.QgsProcessingContext.LayerDetails("frontier", context.project(), "OUTPUT"),
            )
        return results and {**results, "CHART": chart}
