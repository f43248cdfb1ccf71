// Half a section through an aquifer: x is the distance from the well, in metres. gmsh -2 well.geo
// The well has the radius 0.1, and its screen is the upper 8 of the aquifer's 20.
Point(1) = {0, -20, 0, 4};  Point(2) = {100, -20, 0, 10};
Point(3) = {100, 0, 0, 10}; Point(4) = {0.1, 0, 0, 1};
Point(5) = {0.1, -8, 0, 0.2}; Point(6) = {0, -8, 0, 0.2};
For k In {1:6}
  Line(k) = {k, k % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Physical Surface("sand") = {1};
Physical Curve("screen") = {4};
Physical Curve("far") = {2};
