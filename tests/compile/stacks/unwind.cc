// An exception and `pthread_exit` pass through compiled frames, and find the caller's registers as it left them.
#include <cstdio>
#include <pthread.h>

extern "C" int through(int);
static bool exits;

extern "C" int back(int *, int a, int, int, int, int, int, int, int, int, int b) {
    if (a < 0) return a + b;
    if (exits) pthread_exit(nullptr);
    throw 7;
}

struct Noisy {
    ~Noisy() { std::puts("cleaned up"); }
};

static void *thread(void *) {
    Noisy noisy;
    through(2);
    return nullptr;
}

int main() {
    static volatile int source = 1;
    int a = source, b = source * 2, c = source * 3, d = source * 4;
    static volatile double half = 0.5;
    double x = half, y = half * 3, z = half * 5;
    try {
        through(2);
    } catch (int thrown) {
        std::printf("caught %d with %d %d %d %d %g %g %g\n", thrown, a, b, c, d, x, y, z);
    }
    exits = true;
    pthread_t handle;
    pthread_create(&handle, nullptr, thread, nullptr);
    pthread_join(handle, nullptr);
}
