"""The reason that is shown for a simulator's failure is the line that a person would pick."""

import json
import shutil

import pytest

from asktell.simulator.complaints import complaint

CROSSED = """
Point(1) = {0, 0, 0}; Point(2) = {1, 1, 0}; Point(3) = {1, 0, 0}; Point(4) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
"""
SOLID = """*NODE\n1,0,0,0\n2,1,0,0\n3,0,1,0\n4,0,0,1\n*ELEMENT,TYPE=C3D4,ELSET=E\n1,{nodes}
*MATERIAL,NAME=S\n*ELASTIC\n2e5,.3\n*SOLID SECTION,ELSET=E,MATERIAL=S
*BOUNDARY\n{held},1,3\n*STEP\n*STATIC\n*END STEP
"""
WIRE = "CM\nCE\nGW 1 5 0 0 -1 0 0 1 .001\nGE {ground}\nEX 0 7 3 0 1 0\nFR 0 1 0 0 100 0\nXQ\nEN\n"
COMMANDS = {
    "ngspice": ("in.cir", "-b in.cir"),
    "gmsh": ("in.geo", "-2 in.geo"),
    "ccx": ("in.inp", "in"),
    "nec2c": ("in.nec", "-i in.nec -o out.txt"),
}


@pytest.mark.parametrize(
    ("program", "text", "words"),
    [
        ("ngspice", "t\nV1 1 0 1\nX1 1 0 amp\n.op\n.end\n", "unknown subckt: x1 1 0 amp"),
        ("ngspice", "t\nV1 1 0 1\nQ1 1 1 0 npn7\n.op\n.end\n", "q1 1 1 0 npn7"),
        ("ngspice", "t\nV1 1 0 1\nR1 1 0 {rr}\n.op\n.end\n", "Undefined parameter [rr]"),
        ("ngspice", "t\nV1 1 0 1\nV2 1 0 2\n.tran 1n 1u\n.print tran v(1)\n.end\n", "timestep too small"),
        ("gmsh", CROSSED, "Unable to recover the edge"),
        ("gmsh", 'SetFactory("OpenCASCADE");\nDisk(1) = {0, 0, 0, -1};\n', "radius should be positive"),
        ("ccx", SOLID.format(nodes="1,3,2,4", held=1), "nonpositive jacobian determinant in element 1"),
        ("ccx", SOLID.format(nodes="1,2,3,4", held="FIX"), "node set FIX has not yet been defined"),
        ("nec2c", WIRE.format(ground=0), "NO SEGMENT HAS AN ITAG OF 7 (in out.txt)"),
        ("nec2c", WIRE.format(ground=1), "SEGMENT 1 EXTENDS BELOW GROUND"),
    ],
    ids=lambda each: each[:20],
)
def test_real_failures(project, program, text, words):
    if shutil.which(program) is None:
        pytest.skip(f"needs {program}")
    name, arguments = COMMANDS[program]
    project.write(name, text)
    simulator = f"command = {json.dumps([program, *arguments.split()])}\nfiles = ['{name}']"
    rest = "[objective]\nfile = 'out.txt'"
    project.describe("", simulator=f"{simulator}\nenv = {{ X = '{{{{x + y}}}}' }}", rest=rest, budget=1)
    project.call("run")
    assert words in project.rows()[0]["reason"]


WARNINGS = """Warning : Surface 1 has no elements
Warning : ------------------------------
Warning : Mesh generation error summary
Warning :     1 warning
Warning : Check the full log for details
Warning : ------------------------------"""
TRACEBACK = """Error: trying again
Traceback (most recent call last):
  File "a.py", line 1, in <module>
    raise ValueError("too thin")
ValueError: too thin"""


@pytest.mark.parametrize(
    ("stderr", "stdout", "reason"),
    [
        (WARNINGS, "Info : Stopped", "Warning : Surface 1 has no elements"),
        (WARNINGS, "no licence\n=====", "no licence"),
        ("Warning : -----", "the mesh is empty", "the mesh is empty"),
        ("the mesh is empty\nWarning : -----", "", "the mesh is empty"),
        (TRACEBACK, "", "ValueError: too thin"),
        ("", "error = 1e-3\nerror: 2.5e+30\ndiverged", "diverged"),
        ("a.c:3:1: error: expected ';'\nmake: *** [a] Error 1", "", "a.c:3:1: error: expected ';'"),
        ("Error:\nthe mesh is empty\n\nbye", "", "Error: the mesh is empty"),
        ("Note: no simulations run", "Circuit: t", "Note: no simulations run"),
        ("-----", "", None),
    ],
    ids=range(10),
)
def test_banners_and_asides_are_passed_over(stderr, stdout, reason):
    assert complaint(stderr.split("\n"), stdout.split("\n")) == reason
