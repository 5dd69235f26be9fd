#include "constants.h"
#include "shapes.h"

double circle_area(double radius) { return PI * radius * radius; }
