// The geometry of plate.msh. The hole is an octagon.
size = 0.3;
Point(1) = {0, 0, 0, size}; Point(2) = {1.5, 0, 0, size}; Point(3) = {2, 0, 0, size};
Point(4) = {2, 1, 0, size}; Point(5) = {1.5, 1, 0, size}; Point(6) = {0, 1, 0, size};
For k In {1:6}
  Line(k) = {k, k % 6 + 1};
EndFor
Line(7) = {2, 5};
For k In {0:7}
  Point(10 + k) = {0.8 + 0.25 * Cos(k * Pi / 4), 0.55 + 0.25 * Sin(k * Pi / 4), 0, size};
EndFor
For k In {0:7}
  Line(10 + k) = {10 + k, 10 + (k + 1) % 8};
EndFor
Curve Loop(1) = {1, 7, 5, 6}; Curve Loop(2) = {10:17}; Curve Loop(3) = {2, 3, 4, -7};
Plane Surface(1) = {1, 2}; Plane Surface(2) = {3};
Physical Surface("steel", 1) = {1};
Physical Surface("copper", 2) = {2};
Physical Curve("hot", 3) = {6};
Physical Curve("cooled", 4) = {3};
