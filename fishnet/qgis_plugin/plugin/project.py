"""Showing a result in the project: its layers styled, in a group, in order, and up to date."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis import core

from .inputs import file_of, tables

#: From the top of the map down, and then the tables.
_LAYERS = (
    "survey",
    "repairs",
    "ranking",
    "certainty",
    "review",
    "barriers",
    "snaps",
    "outlets",
    "streams",
    "schedule",
    "corrections",
)
_EXPANDED = ("repairs", "ranking", "barriers", "streams")


def layers_of(path: str, project: Any) -> list[tuple[str, Any]]:
    """The project's layers from one file, each with its name there."""
    found = [(file_of(layer), layer) for layer in project.mapLayers().values()] if project else []
    return [(file.layer, layer) for file, layer in found if file and Path(file.path).resolve() == Path(path).resolve()]


def check_saved(path: str, project: Any) -> None:
    """Refuse unsaved edits. Leave edit mode, since the run renumbers the features."""
    for _, layer in layers_of(path, project):
        if layer.isModified():
            raise core.QgsProcessingException(
                f"{layer.name()} has edits that are not saved. Save or discard them, and run again."
            )
        if layer.isEditable():
            layer.rollBack()


class _Dresser(core.QgsProcessingLayerPostProcessorInterface):  # type: ignore[misc]  # QGIS has no stubs
    """The toolbox loads a result without its stored style, and anywhere in the list of layers."""

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        layer.loadDefaultStyle()
        layer.triggerRepaint()
        file = file_of(layer)
        if file:
            _arrange(layer, file.path, context.project() or core.QgsProject.instance())


#: QGIS takes a post-processor for its own, but needs its Python side to be kept alive.
_dressers: list[_Dresser] = []


def _arrange(layer: Any, path: str, project: Any) -> None:
    root = project.layerTreeRoot()
    node = root.findLayer(layer.id())
    group = next((own for own in root.findGroups() if own.customProperty("fishnet") == Path(path).name), None)
    if group is None:
        group = root.insertGroup(0, Path(path).stem)
        group.setCustomProperty("fishnet", Path(path).name)

    rank = {own.id(): _LAYERS.index(name) for name, own in layers_of(path, project) if name in _LAYERS}
    # The toolbox may have put it in this very group, so its own node is passed over.
    ranks = [rank.get(child.layerId(), -1) if hasattr(child, "layerId") else -1 for child in group.children()]
    place = next((k for k, own in enumerate(ranks) if own > rank[layer.id()]), len(ranks))
    group.insertLayer(place, layer).setExpanded(rank[layer.id()] in map(_LAYERS.index, _EXPANDED))
    if node is not None:
        node.parent().removeChildNode(node)


def show(path: str, context: Any) -> None:
    """Read afresh the layers that are in the project, and have the toolbox load the others."""
    project, present = context.project(), tables(path)
    if project is None:
        return
    shown = set()
    for name, layer in layers_of(path, project):
        if name not in present:
            project.removeMapLayer(layer.id())
            continue
        shown.add(name)
        fields = layer.fields().names()
        layer.reload()
        layer.setDataSource(layer.source(), layer.name(), "ogr", core.QgsDataProvider.ProviderOptions())
        if layer.fields().names() != fields:  # the style is for other columns
            layer.loadDefaultStyle()
        layer.triggerRepaint()

    if "ranking" in present:  # it shows the same repairs, with their steps
        shown.add("repairs")
    for rank, name in enumerate(_LAYERS):
        if name in present - shown:
            details = core.QgsProcessingContext.LayerDetails(f"{Path(path).stem} {name}", project, name)
            details.forceName, details.layerSortKey = True, -rank
            _dressers.append(_Dresser())
            details.setPostProcessor(_dressers[-1])
            context.addLayerToLoadOnCompletion(f"{path}|layername={name}", details)
