"""Small files as other programs write them: name -> (content, outline, what the notes say)."""

YED = """<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key for="node" id="d6" yfiles.type="nodegraphics"/>
<graph edgedefault="directed" id="G">
<node id="n0" yfiles.foldertype="group">
  <data key="d6"><y:GroupNode><y:NodeLabel>Hall</y:NodeLabel></y:GroupNode></data>
  <graph edgedefault="directed" id="n0:">
    <node id="n0::n0"><data key="d6"><y:ShapeNode>
      <y:Geometry height="30" width="30" x="0" y="10"/>
      <y:NodeLabel>pump<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>
  </graph>
</node>
<node id="n1"><data key="d6"><y:ShapeNode><y:Geometry height="30" width="30" x="100" y="50"/>
  <y:NodeLabel>valve</y:NodeLabel></y:ShapeNode></data></node>
<edge id="e0" source="n0::n0" target="n1"/>
</graph></graphml>
"""
GEXF = """<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz" version="1.3">
<graph defaultedgetype="undirected">
<attributes class="node"><attribute id="0" title="lat"/><attribute id="1" title="lng"/></attributes>
<attributes class="edge"><attribute id="0" title="kind"/></attributes>
<nodes>
<node id="b" label="B"><viz:position x="5" y="6"/>
  <attvalues><attvalue for="0" value="48.5"/><attvalue for="1" value="-3"/></attvalues></node>
<node id="a"/>
</nodes>
<edges><edge source="a" target="b" weight="2.5"/></edges>
</graph></gexf>
"""
IGRAPH_GML = """Creator "igraph"
Version 1
graph
[
  # a comment
  directed 1
  node [ id 0 name "é&quot;" x 1e-07 y 2 ]
  node [ id 1 name "R&D" x NaN y -Inf note "two
lines ]" ]
  edge [ source 1 target 0 ] edge [ source 0 target 1 ] edge [ source 1 target 0 ]
]
"""
WATER = """; a town
[Title]
A pump and a tank
[PUMPS]
 U1  Lake  A  HEAD 1 ;main
[JUNCTIONS]
;ID  Elev
 A   3
 "B 2"  4
[RESERVOIRS]
 Lake 20
[TANKS]
 T 30 1 0 5 9 0
[PIPES]
 1  A  "B 2"  10  6  100  0  Closed
[VALVES]
 V  "B 2"  T  6  PRV  5
[COORDINATES]
 A 1.5 2
 gone 0 0
[VERTICES]
 1 9 9
[END]
[PIPES]
 2 A T
"""
SEWER = "[OPTIONS]\n[JUNCTIONS]\nj 1\nk 1\n[OUTFALLS]\no 0\n[CONDUITS]\nc j k 9\n[WEIRS]\nw k o\n"
GRID = """function mpc = town
%{
mpc.branch = [7 9];
%}
mpc.bus = [ % bus_i type
  7 3; 9, 1
% 8 1;
  12 ...  the type follows
     1;
  30 1;
];
mpc.branch = [
  7 9 0 0 0 0 0 0 0 0 1;
  9 12 0 0 0 0 0 0 0 0 1;
  7 12 0 0 0 0 0 0 0 0 0;
];
mpc.dcline = [12 30 1];
mpc.bus_name = {'Mill   HV'; 'King''s'; ''; '5% tap'
};
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / 2;
"""
MARKET = "%%MatrixMarket matrix "

SAMPLES = {
    "yed.graphml": (YED, "pump valve: pump-valve", ["direction", "1 group"]),
    "late.graphml": (
        '\n<?xml version="1.0"?><!DOCTYPE graphml SYSTEM "graphml.dtd"><graphml><graph>'
        '<edge source="007" target="7"/><node id="7"/><node id="007"/><node id="z"/>'
        "</graph></graphml>",
        "7 007 z: 7-007",
        [],
    ),
    "igraph.graphml": (
        '<graphml><key id="v" for="node" attr.name="name"/><key id="e" attr.name="weight"/><graph>'
        '<node id="n0"><data key="v">p</data></node><node id="n1"><data key="v">q</data></node>'
        '<edge source="n0" target="n1"><data key="e">3</data></edge></graph></graphml>',
        "p q: p-q",
        ["weights"],
    ),
    "new.gexf": (GEXF, "b a: b-a", ["weights"]),
    "old.gexf": (
        '<gexf xmlns="http://www.gexf.net/1.1draft"><graph mode="dynamic"><nodes><node id="g">'
        '<nodes><node id="a"/></nodes></node><node id="b" pid="h"/><node id="h"/></nodes><edges>'
        '<edge source="a" target="g" type="directed"/></edges></graph></gexf>',
        "g a b: g-a",
        ["direction", "changes in time", "1 group"],
    ),
    "igraph.gml": (IGRAPH_GML, 'é" R&D: é"-R&D', ["direction and 1 parallel edge"]),
    "twins.gml": (
        'graph [ node [ id 5 label "x" ] node [ id 3 label "x" ] edge [ source 3 target 5 ] ]',
        "5 3: 5-3",
        ["named by id"],
    ),
    "lists.net": (
        '% c\n*Network n\n*Vertices 4\n1 "a a" 0.1 0.2 0.5\n2 b\n*Arcslist\n1 2 3\n*Edges\n3 3\n',
        "a a b 3 4: a a-b a a-3",
        ["direction and 1 loop"],
    ),
    "matrix.net": ("*vertices 3\n*matrix\n0 1 0\n1 0 2\n0 2 0\n", "1 2 3: 1-2 2-3", ["weights"]),
    "two-mode.net": ("*Vertices 3 1\n*Matrix\n0 1\n", "1 2 3: 1-3", []),
    "project.paj": (
        '*Network n\n*Vertices 2\n*Edges :1 "r"\n1 2 1 c Blue\n*Partition p\n*Vertices 2\n1\n1\n',
        "1 2: 1-2",
        [],
    ),
    "d3.json": (
        '{"nodes":[{"name":"b"},{"name":"a"}],"links":[{"source":1,"target":0,"value":4}]}',
        "b a: b-a",
        ["weights"],
    ),
    "places.json": (
        '{"links":[{"source":0,"target":1}],"nodes":[{"id":10},{"id":20}],"directed":true}',
        "10 20: 10-20",
        ["direction", "places"],
    ),
    "ids.json": (
        '{"nodes":[{"id":2},{"id":0},{"id":1}],"edges":[{"source":0,"target":1}]}',
        "2 0 1: 0-1",
        [],
    ),
    "simulated.json": (
        '{"nodes":[{"id":"a"},{"id":"b"}],"links":[{"source":{"id":"a"},"target":{"id":"b"}}]}',
        "a b: a-b",
        [],
    ),
    "cytoscape.json": (
        '{"elements":{"nodes":[{"data":{"id":"a"}},{"data":{"id":"b"}}],'
        '"edges":[{"data":{"source":"a","target":"b"}}]}}',
        "a b: a-b",
        [],
    ),
    "pairs.json": ('[["a", "b"], ["c", "b"]]', "a b c: a-b b-c", []),
    "general.mtx": (
        MARKET + "coordinate real general\n% c\n\n4 4 3\n1 2 +1e+0\n\n2 3 0\n3 1 -2",
        "1 2 3 4: 1-2 1-3",
        ["direction and weights"],
    ),
    "array.mtx": (MARKET + "array integer symmetric\n2 2\n1\n1\n0\n", "1 2: 1-2", ["1 loop"]),
    "lax.mtx": ("%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1 \n", "1 2: 1-2", []),
    "snap.txt": (
        "# Nodes: 3\r\n001001\t7\r\n7\t001001\r\n7\t1001\r\n7\t7\r\n",
        "001001 7 1001: 001001-7 7-1001",
        ["1 loop and 1 parallel edge"],
    ),
    "networkx.edgelist": ("a b {'weight': 2, 'k': 1}\nb c {}\n", "a b c: a-b b-c", ["weights"]),
    "remark.txt": ("1 2 # the first\n2 3\n", "1 2 3: 1-2 2-3", []),
    "two.txt": ("0 1\n1 2\n", "0 1 2: 0-1 1-2", []),
    "three.txt": ("0 1 1\n1 2 1\n2 0 1\n", "0 1 2: 0-1 0-2 1-2", ["If it is a matrix"]),
    "title.txt": ("Links of the plant\na b\nb c\n", "a b c: a-b b-c", ["read as a title"]),
    "slip.csv": ("from,to\n1,2.0\n2,3.0\n", "1 2.0 2 3.0: 1-2.0 2-3.0", ["are two agents"]),
    "blanks.csv": (",1,0\n1,,1\n0,1,\n", "0 1 2: 0-1 1-2", []),
    "blank-ends.csv": (",1,\n1,,1\n,1,\n", "0 1 2: 0-1 1-2", []),
    "remarks.csv": ("from,to,note\na,b,\nb,c,old\nc,a,\n", "a b c: a-b a-c b-c", []),
    "counts.txt": ("3 3\n1 2\n2 3\n1 3\n", "3 1 2: 3-1 3-2 1-2", ["1 loop", "holds counts"]),
    "rooms.csv": ("a,Room # 5\na,Room # 6\n", "a Room # 5 Room # 6: a-Room # 5 a-Room # 6", []),
    "hops.csv": ("0,1,2\n1,0,1\n2,1,0\n", "0 1 2: 0-1 0-2 1-2", ["weights"]),
    "weights.txt": ("1 2 0.5\n2 3 1,5\n3 4 2\n2 1 1\n", "1 2 3 4: 1-2 2-3 3-4", ["weights"]),
    "letters.txt": ("a b 2\nb c 3\n", "a b c: a-b b-c", ["weights"]),
    "xy.txt": ("x y 2\ny z 3\n", "x y z: x-y y-z", ["weights"]),
    "countries.csv": ("NA,ZA\nZA,BW\n", "NA ZA BW: NA-ZA ZA-BW", []),
    "flow.txt": (
        "source a\nsource target\na target\n",
        "source a target: source-a source-target a-target",
        [],
    ),
    "gephi.csv": (
        "Source,Target,Type,Id,Label,Weight\nb,a,Directed,0,,1.0\na,c,Directed,1,,1.0\n",
        "b a c: b-a a-c",
        ["dropped direction to"],
    ),
    "excel.csv": (
        "\ufeffOur links;;\r\n\r\nWeight; TO ;From\r\n0,5;New York;b\r\n;;\r\n1;b;c\r\n",
        "New York b c: New York-b b-c",
        ["weights"],
    ),
    "frame.csv": (",source,target\n0,a,b\n1,b,c\n", "a b c: a-b b-c", []),
    "joined.csv": ("from,to\na,b\nfrom,to\nb,c\n", "a b c: a-b b-c", []),
    "headed.csv": ("router,peer\n1,2\n2,3\n", "1 2 3: 1-2 2-3", ["read as a header"]),
    "usual.csv": ("node_1,node_2\na,b\nb,c\n", "a b c: a-b b-c", ["read as a header"]),
    "doubt.csv": ("who,whom\na,b\n", "who whom a b: who-whom a-b", ["If it is a header"]),
    "bare.csv": ("0,1,0\n1,0,0\n0,0,0\n", "0 1 2: 0-1", []),
    "numpy.txt": ("1.0e+00 2.5e-01\n2.5e-01 0.0e+00\n", "0 1: 0-1", ["weights and 1 loop"]),
    "corner.csv": (";c;b;a\na;0;0,5;\nb;;;0,5\nc;;;\n", "c b a: b-a", ["weights"]),
    "titled.csv": ("id,01,02\n01,0,1\n02,0,0\n", "01 02: 01-02", ["direction"]),
    "compass.csv": ("id,start,end\nstart,0,1\nend,1,0\n", "start end: start-end", []),
    "r.txt": ('"a" "b" "c"\n"a" 0 1 NA\n"b" 1 0 1\n"c" NA 1 0\n', "a b c: a-b b-c", ["2 NaN"]),
    "above.csv": ("a,b,c\nFALSE,TRUE,FALSE\nTRUE,FALSE,FALSE\n0,0,0\n", "a b c: a-b", []),
    "numbered.csv": ("0,1,2\n0,1,0\n1,0,1\n0,1,0\n", "0 1 2: 0-1 1-2", []),
    "beside.csv": ("a,0,1,0\nb,1,0,1\nc,0,1,0\n", "a b c: a-b b-c", []),
}

FAULTS = {
    "empty.graphml": (" \n", "is empty"),
    "cut.graphml": ("<graphml>\n<graph>\n<node id=", "line 3: this is not well-formed"),
    "entity.graphml": (
        '<!DOCTYPE g [<!ENTITY a "aa">]><graphml><graph><node id="&a;"/></graph></graphml>',
        "entities are never expanded",
    ),
    "two.graphml": ("<graphml><graph/>\n<graph/></graphml>", "line 2: a second graph"),
    "hyper.graphml": ("<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
    "twice.graphml": ('<graphml><node id="a"/>\n<node id="a"/></graphml>', "line 2: a second node"),
    "deep.graphml": ("<graphml>" + "<a>" * 200, "nested past the limit"),
    "none.graphml": ("<graphml><graph/></graphml>", "has no agents"),
    "page.graphml": ("<!DOCTYPE html>\n<html></html>", "<html> starts neither"),
    "typo.gml": ("graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 2: .* ends at '2'"),
    "cut.gml": ("graph [\nnode [ id 1", "line 2: .* never closed"),
    "deep.gml": ("graph [" + " a [" * 200, "nested past the limit"),
    "zero.net": ("*Vertices 2\n*Edges\n0 1\n", "line 3: '0' is no vertex"),
    "huge.net": ("*Vertices 99999999999\n", "the limit is"),
    "short.net": ("*Vertices 2\n*Matrix\n0 1\n1\n", "line 2: this matrix has 3 entries"),
    "cut.json": ('{"nodes":\n[', "line 2, column 2"),
    "deep.json": ('{"links":[],"a":' + "[" * 101 + "]" * 101 + "}", "nested past the limit"),
    "deeper.json": ("[" * 100_000, "nested past the limit"),
    "other.json": ('{"type": "Other"}', 'needs a list of "links" or "edges"'),
    "map.json": ('{"type": "FeatureCollection"}', "GeoJSON.* --positions"),
    "either.json": (
        '{"nodes":[{"id":"1"},{"id":"0"},{"id":"2"}],"links":[{"source":0,"target":2}]}',
        "an id or a place",
    ),
    "past.json": ('{"nodes":[{"id":"a"}],"links":[{"source":0,"target":1}]}', "link 1: "),
    "huge.mtx": (MARKET + "coordinate pattern general\n9 9 9999999999\n", "the limit is"),
    "dense.mtx": (MARKET + "array real general\n99999 99999\n", "the limit is"),
    "oblong.mtx": (MARKET + "coordinate pattern general\n2 3 0\n", "2 by 3"),
    "cut.mtx": (
        MARKET + "coordinate pattern general\n3 3 2\n1 2\n",
        "declares 2 entries and has 1",
    ),
    "half.mtx": (MARKET + "coordinate pattern general\n3 3 1\n2 1.5\n", "line 3: '2 1.5'"),
    "zero.mtx": (MARKET + "coordinate pattern general\n%\n3 3 1\n0 1\n", "Line 4: .* from 1 to 3"),
    "new.mat": (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
    "one.txt": ("1 2\n3\n4 5\n", "line 2: '3' lacks an end"),
    "gap.csv": ("source,target\n1,2\n2,NA\n", "line 3: .* lacks an end"),
    "blank.csv": ("source,target\na,b\nb,\n", "line 3: .* lacks an end"),
    "header.csv": ("source,target\n", "has no agents"),
    "comma.csv": ("source,target\nParis, TX,Rome\n", "line 2: 3 cells"),
    "spaces.txt": ("Rome Paris\nNew York Rome\n", "line 2: .* quote names"),
    "neighbours.txt": ("1 2 3 4\n2 3\n3 4\n4 5\n5 1\n", "line 1: .* one edge a line"),
    "places.txt": ("1 21.5 23\n2 24 20\n3 4 5\n4 6 7\n", "--positions"),
    "stations.csv": ("id,lat,lon\na,1,2\n", "--positions"),
    "half.csv": ("Target,Weight\na,1\nb,2\n", "names no ends"),
    "column.csv": (",a,b,c\na,0,1\nb,1,0\nc,0,1\n", "line [12]: "),
    "dirty.csv": ("about 0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0\n", "line 1: "),
    "nodes.csv": ("Id,Label\n1,Ann\n2,Bo\n", "names no ends"),
    "oblong.csv": ("0,1,0\n1,0,1\n", "is square"),
    "labels.csv": (",a,b\na,0,1\nc,1,0\n", "'b' is not both a row and a column"),
    "corner.csv": ("node,a,b,c\na,0,1,0\nb,1,0,1\nd,0,1,0\n", "'c' is not both a row and a column"),
    "word.csv": (",a,b\na,0,1\nb,x,0\n", "line 3: 'x' is not a number"),
    "graph.dot": ("graph G {\na -- b\n}\n", "Graphviz"),
    "graph.col": ("c hello\np edge 2 1\ne 1 2\n", "DIMACS"),
    "out.konect": ("% bip unweighted\n1 1\n", "two-mode"),
    "graph.gpickle": (b"\x80\x04N.", "pickle"),
}
