// Virtual functions, templates, static objects and the standard library, with no exceptions.
#include <algorithm>
#include <cstdio>
#include <string>
#include <vector>

struct Named {
    virtual ~Named() { std::puts("gone"); }
    virtual std::string name() const = 0;
};

struct Sized {
    virtual double area() const { return 0; }
    int corners = 4;
};

template <typename T> struct Square : Named, virtual Sized {
    T side;
    explicit Square(T side) : side(side) {}
    std::string name() const override { return "square of " + std::to_string(int(side)); }
    double area() const override { return side * side; }
    int sides() const { return corners; }
};

// Small enough for registers, but it must stay where it was made.
struct Pinned {
    Pinned *self = this;
    Pinned() = default;
    Pinned(const Pinned &) : self(this) {}
};

struct Plain { short a, b; };

__attribute__((noinline)) Pinned pinned() { return Pinned(); }
__attribute__((noinline)) Plain plain(short n) { return {n, short(-n)}; }

static int next() {
    static Square<int> once(std::puts("once") >= 0);
    return once.side++;
}

Square<float> global(1.5f);

int main() {
    std::vector<Named *> all{new Square<int>(3), new Square<double>(2.5)};
    std::sort(all.begin(), all.end(), [](Named *a, Named *b) { return a->name() < b->name(); });
    for (Named *each : all) {
        std::printf("%s %g\n", each->name().c_str(), dynamic_cast<Sized *>(each)->area());
        delete each;
    }
    double (Square<float>::*volatile area)() const = &Square<float>::area;
    int (Square<float>::*volatile sides)() const = &Square<float>::sides;
    Pinned place = pinned();
    int first = next();
    std::printf("%g %d %d %d %d\n", (global.*area)(), (global.*sides)(), place.self == &place, plain(first).b, next());
}
