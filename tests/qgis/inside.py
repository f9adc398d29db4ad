"""Runs under the Python that QGIS uses, and prints what it saw as JSON. See test_qgis.py."""

import json
import os
import sys
import threading
import zipfile
from collections import Counter
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QSize, qInstallMessageHandler
from qgis.PyQt.QtGui import QColor

#: From the top of the map down.
DRAWN = (
    "survey",
    "repairs",
    "certainty",
    "confident_repairs",
    "review",
    "barriers",
    "crossings",
    "snaps",
    "outlets",
    "streams",
    "dropped_lines",
)


def classes_drawn(layer, settings):
    renderer, context = layer.renderer(), core.QgsRenderContext.fromMapSettings(settings)
    context.expressionContext().appendScope(core.QgsExpressionContextUtils.layerScope(layer))
    labels = {rule.ruleKey(): rule.label() for rule in renderer.rootRule().children()}
    renderer.startRender(context, layer.fields())
    counts = Counter()
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        counts.update(
            [labels[key] for key in renderer.legendKeysForFeature(feature, context) if key in labels] or ["none"]
        )
    renderer.stopRender(context)
    return counts


def render(path, image):
    whole = core.QgsVectorLayer(path)
    names = [entry.split(core.QgsDataProvider.sublayerSeparator())[1] for entry in whole.dataProvider().subLayers()]
    layers = {
        name: core.QgsVectorLayer(f"{path}|layername={name}", name, "ogr") for name in names if name != "layer_styles"
    }
    drawn = [layers[name] for name in DRAWN if name in layers]
    settings = core.QgsMapSettings()
    settings.setLayers(drawn)
    settings.setDestinationCrs(core.QgsCoordinateReferenceSystem("EPSG:3857"))
    settings.setOutputSize(QSize(1300, 1000))
    settings.setBackgroundColor(QColor("white"))
    settings.setExtent(settings.fullExtent())
    context = core.QgsExpressionContext()
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(image)
    labelling = job.takeLabelingResults()
    return {
        "valid": {name: layer.isValid() for name, layer in layers.items()},
        "classes": {layer.name(): classes_drawn(layer, settings) for layer in drawn},
        "labels": [label.labelText for label in labelling.labelsWithinRect(settings.visibleExtent())],
        "aliases": layers["barriers"].attributeAliases(),
        "errors": [error.message for error in job.errors()],
    }


class Feedback(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.steps = []
        self.progressChanged.connect(self.steps.append)


def as_memory_layer(layer):
    return layer.materialize(core.QgsFeatureRequest())


def plugin(archive, streams, barriers, folder):
    folder = Path(folder)
    zipfile.ZipFile(archive).extractall(folder / "plugins")
    sys.path += [str(folder / "plugins"), str(Path(core.QgsApplication.pkgDataPath()) / "python/plugins")]
    import fishnet_passage
    import processing
    from processing.core.Processing import Processing

    Processing.initialize()
    loaded = fishnet_passage.classFactory(None)
    loaded.initProcessing()
    # What QGIS sets on Windows, and would break another Python.
    os.environ.update(
        PYTHONHOME="/nowhere",
        PYTHONPATH="/nowhere",
        PROJ_LIB="/nowhere",
        PROJ_DATA="/nowhere",
        GDAL_DATA="/nowhere",
    )
    context, feedback, seen = core.QgsProcessingContext(), Feedback(), {}
    context.setProject(core.QgsProject.instance())
    lines, points = as_memory_layer(core.QgsVectorLayer(streams)), core.QgsVectorLayer(barriers)
    points.setSubsetString("\"owner\" <> 'Tribal'")
    build = {
        "STREAMS": lines,
        "BARRIERS": points,
        "ID": "id",
        "COST": "cost",
        "MAX_GRADIENT": "12%",
        "ROADS": as_memory_layer(core.QgsVectorLayer(str(folder / "roads.gpkg"))),
        "MODELLED_PASSABILITY": "0.2..0.8",
        "OUTPUT": str(folder / "net work; $x.gpkg"),
    }
    network = processing.run("fishnet:build", build, context=context, feedback=feedback)["OUTPUT"]
    plan = {
        "NETWORK": f"{network}|layername=barriers",
        "BUDGET": "$2,000,000",
        "OUTPUT": str(folder / "plan.gpkg"),
    }
    processing.run("fishnet:plan", plan, context=context, feedback=feedback)
    seen["progress"] = feedback.steps
    seen["loaded"] = sorted(details.name for details in context.layersToLoadOnCompletion().values())
    county = core.QgsVectorLayer(plan["NETWORK"])
    county.setSubsetString("\"owner\" = 'County'")
    processing.run("fishnet:plan", {**plan, "NETWORK": county, "OUTPUT": str(folder / "county.gpkg")})
    traced = as_memory_layer(core.QgsVectorLayer(plan["NETWORK"]))
    processing.run(
        "fishnet:frontier",
        {
            "NETWORK": traced,
            "STEPS": 4,
            "OUTPUT": str(folder / "frontier.csv"),
            "CHART": str(folder / "frontier.png"),
        },
    )
    try:
        processing.run("fishnet:plan", {**plan, "BUDGET": "plenty", "OUTPUT": str(folder / "never.gpkg")})
    except core.QgsProcessingException as error:
        seen["error"] = str(error)
    cancelling = Feedback()
    threading.Timer(0.2, cancelling.cancel).start()
    seen["cancelled"] = processing.run(
        "fishnet:build", {**build, "OUTPUT": str(folder / "never.gpkg")}, feedback=cancelling
    )
    loaded.unload()
    return seen


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    said = []
    application.messageLog().messageReceived.connect(lambda text, tag, level: level in (1, 2) and said.append(text))
    qInstallMessageHandler(lambda kind, context, text: said.append(text))
    result = {"render": render, "plugin": plugin}[sys.argv[1]](*sys.argv[2:])
    print(json.dumps({**result, "said": said}), flush=True)
    os._exit(0)  # QGIS may crash while Python tears its objects down
