// A shaft along y that steps from 30 to 20 mm through a 2 mm fillet.
SetFactory("OpenCASCADE");
large = 15; small = 10; fillet = 2; collar = 25; length = 60;

Point(1) = {0, 0, 0};
Point(2) = {large, 0, 0};
Point(3) = {large, collar, 0};
Point(4) = {small + fillet, collar, 0};
Point(5) = {small + fillet, collar + fillet, 0};
Point(6) = {small, collar + fillet, 0};
Point(7) = {small, length, 0};
Point(8) = {0, length, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4};
Circle(4) = {4, 5, 6};
Line(5) = {6, 7}; Line(6) = {7, 8}; Line(7) = {8, 1};
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};
Extrude {{0, 1, 0}, {0, 0, 0}, 2 * Pi} { Surface{1}; }
Delete { Surface{1}; }

Mesh.MeshSizeMax = 5;
Mesh.MeshSizeExtendFromBoundary = 0;
