"""From lines and points to a barrier tree. The modules, in the order of the work:

read      layer, clean, strays       single lines that can be measured
connect   overlaps, nodes            where they meet
orient    links, following           by the layer's own columns, or else
          named_outlets, evidence,   by the user's outlets and the least contradicted evidence
          mouths, orient
route     routing, drainage          one way down at each fork: a forest of lines
site      structures, snap, siting   where each barrier stands
find      stems, heights, steep,     steep reaches and road crossings, which no inventory lists
          crossings, finding, found
measure   habitat, cutting, trace    the forest of stops of one layer
join      units, outlets, sections   the stops of all layers, and the barrier tree
report    review*, assemble          the layers of the network

`drainage.drain` runs the steps from read to route. A *piece* is a connected set of lines, and a *mouth* is the node
at which it drains. `outlets` only joins and numbers the mouths that were chosen.

`lines`, `boxes`, `ruler`, `runs`, `graph` and `arborescence` hold the geometry and graph methods that these share.
"""
