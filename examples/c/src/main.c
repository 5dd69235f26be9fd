#include <stdio.h>
#include "shapes.h"

int main(void) {
  printf("circle %.2f, square %.2f\n", circle_area(1), square_area(2));
  return 0;
}
