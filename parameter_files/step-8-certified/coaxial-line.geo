// Radii 1 and 3.5, with the inner conductor 1 off the centre. gmsh -2 -order 2 coaxial-line.geo
SetFactory("OpenCASCADE");
Circle(1) = {1, 0, 0, 1};
Circle(2) = {0, 0, 0, 3.5};
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Plane Surface(1) = {2, 1};
Mesh.MeshSizeMax = 0.6;
Physical Surface("gap") = {1};
Physical Curve("inner") = {1};
Physical Curve("outer") = {2};
