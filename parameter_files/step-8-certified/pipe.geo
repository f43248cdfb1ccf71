// A steel pipe with 50 mm of mineral wool, in metres. gmsh -2 -order 2 pipe.geo
SetFactory("OpenCASCADE");
Circle(1) = {0, 0, 0, 0.05};
Circle(2) = {0, 0, 0, 0.055};
Circle(3) = {0, 0, 0, 0.105};
For k In {1:3}
  Curve Loop(k) = {k};
EndFor
Plane Surface(1) = {2, 1};
Plane Surface(2) = {3, 2};
Transfinite Curve{1:3} = 25;
Physical Surface("steel") = {1};
Physical Surface("wool") = {2};
Physical Curve("inner") = {1};
Physical Curve("outer") = {3};
