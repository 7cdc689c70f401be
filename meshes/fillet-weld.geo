// A quarter of a cruciform joint with load-free fillet welds. The plate lies along y.
// The weld toe has the 1 mm reference radius of the effective notch stress method.
plate = 12; attachment = 10; leg = 8; toe = 1; length = 60; height = 40; size = 2;

x = plate / 2; y = attachment / 2 + leg; cut = toe * Tan(Pi / 8);
Point(1) = {0, 0, 0, size};
Point(2) = {height, 0, 0, size};
Point(3) = {height, attachment / 2, 0, size};
Point(4) = {x + leg, attachment / 2, 0, size};
Point(5) = {x + cut * Cos(Pi / 4), y - cut * Sin(Pi / 4), 0, size / 8};
Point(6) = {x + toe, y + cut, 0, size};
Point(7) = {x, y + cut, 0, size / 8};
Point(8) = {x, length, 0, size};
Point(9) = {0, length, 0, size};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Circle(5) = {5, 6, 7};
Line(6) = {7, 8}; Line(7) = {8, 9}; Line(8) = {9, 1};
Curve Loop(1) = {1:8};
Plane Surface(1) = {1};

Physical Surface("JOINT") = {1};
Physical Curve("YSYM") = {1};
Physical Curve("XSYM") = {8};
Physical Curve("END") = {7};
Physical Curve("TOE") = {5};
