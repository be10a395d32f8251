// A tapered plate with two holes, in mm. The wall is at x = 0.
size = 12;

Point(1) = {0, {{-root / 2}}, 0, size};
Point(2) = {100, {{-waist / 2}}, 0, size};
Point(3) = {200, {{-tip / 2}}, 0, size};
Point(4) = {200, {{tip / 2}}, 0, size};
Point(5) = {100, {{waist / 2}}, 0, size};
Point(6) = {0, {{root / 2}}, 0, size};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};

centre[] = { {{inner_x}}, 135 };
radius[] = { {{inner_radius}}, {{outer_radius}} };
For hole In {0:1}
  n = 11 + 10 * hole;
  x = centre[hole];
  r = radius[hole];
  Point(n) = {x, 0, 0, size};
  Point(n + 1) = {x + r, 0, 0, 0.7 * size};
  Point(n + 2) = {x, r, 0, 0.7 * size};
  Point(n + 3) = {x - r, 0, 0, 0.7 * size};
  Point(n + 4) = {x, -r, 0, 0.7 * size};
  For quarter In {0:3}
    Circle(n + quarter) = {n + 1 + quarter, n, n + 1 + (quarter + 1) % 4};
  EndFor
  Curve Loop(2 + hole) = {n : n + 3};
EndFor

Plane Surface(1) = {1, 2, 3};
Physical Surface("PLATE") = {1};

// The tip always has seven nodes, among which job.inp shares the load.
Transfinite Curve{3} = 4;
Mesh.ElementOrder = 2;

// A node set for each curve, such as Line6. Physical curves would add line elements, which CalculiX refuses.
Mesh.SaveGroupsOfNodes = -1;
