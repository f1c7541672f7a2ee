#include <stdio.h>

int main(void) {
    puts("Hello from C"); //> Hello from C
    return 3; //? 3
}
