// A sheet pile 5 m into a layer of 10 m. The Crack plugin opens the mesh along it.
// gmsh sheet-pile.geo -
Point(1) = {-60, -10, 0, 4}; Point(2) = {60, -10, 0, 4};
Point(3) = {60, 0, 0, 4};    Point(4) = {0, 0, 0, 2};
Point(5) = {-60, 0, 0, 4};   Point(6) = {0, -5, 0, 2};
For k In {1:5}
  Line(k) = {k, k % 5 + 1};
EndFor
Line(6) = {4, 6};
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};
Curve{6} In Surface{1};
Physical Surface("soil", 1) = {1};
Physical Curve("upstream", 2) = {4};
Physical Curve("downstream", 3) = {3};
Physical Curve("pile", 4) = {6};
Physical Curve("rock", 5) = {1, 2, 5};
Physical Point("top", 6) = {4};
Mesh 2;
Plugin(Crack).Dimension = 1;
Plugin(Crack).PhysicalGroup = 4;
Plugin(Crack).OpenBoundaryPhysicalGroup = 6;
Plugin(Crack).Run;
Save "sheet-pile.msh";
